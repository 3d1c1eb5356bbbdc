"""Fajardo-Perdomo et al. 2021: joint positions from three groups of features."""
