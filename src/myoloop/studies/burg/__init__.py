"""Ramírez-Martínez et al. 2019: whole trials, Burg coefficients and ten classifiers."""
