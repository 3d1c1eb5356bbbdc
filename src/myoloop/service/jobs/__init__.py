"""One module per kind of job, each with a ``run`` that may be called again after a crash."""

CALIBRATE, ENROL, ROLL_BACK = "calibrate", "enrol", "rollback"
"""The kinds of job that people ask for. The calibration runner takes these, and ``adapt``."""
