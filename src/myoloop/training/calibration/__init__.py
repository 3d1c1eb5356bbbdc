"""Recalibration after the electrodes have been put on again."""
