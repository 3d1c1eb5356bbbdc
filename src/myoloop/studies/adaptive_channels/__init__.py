"""Favieiro, Cene and Balbinot 2016: retrain without loose and misplaced electrodes."""
