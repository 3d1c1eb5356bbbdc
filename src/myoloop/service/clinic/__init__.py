"""Calibration, enrolment, and the clinician's page.

In a worker: ``session`` wraps each gateway's stream, ``relay`` shows it to pages through the
store, and ``calibrations`` and ``page`` are the routes. In the calibrator's process, which alone
imports the registry: ``handlers`` and ``outlook``.
"""

CALIBRATE, ENROL, ROLL_BACK = "calibrate", "enrol", "rollback"
"""The kinds of job."""
