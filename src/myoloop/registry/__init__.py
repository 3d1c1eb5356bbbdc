"""Registered models and logged runs. The only package that knows MLflow."""
