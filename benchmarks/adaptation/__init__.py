"""Adaptation without labels, on real recordings."""
