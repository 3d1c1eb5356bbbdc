"""Toledo-Pérez et al. 2019: accuracy against the number of channels and the window."""
