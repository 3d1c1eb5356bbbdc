"""Folds, the search, fitting, metrics, retraining and recalibration."""
