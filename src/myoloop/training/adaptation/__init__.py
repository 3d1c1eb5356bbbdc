"""Adaptation to a new fitting from unlabelled use."""
