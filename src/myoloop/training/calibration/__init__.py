"""Recalibration after the electrodes have been put on again."""

from typing import TYPE_CHECKING

from myoloop._core.lazy import lazy_exports

_HOMES = {
    "Calibration": "recalibration",
    "CalibrationSettings": "settings",
    "calibrate": "recalibration",
    "check_enrolment": "quality",
    "check_recording": "recording",
}

if TYPE_CHECKING:
    from myoloop.training.calibration.quality import check_enrolment as check_enrolment
    from myoloop.training.calibration.recalibration import Calibration as Calibration
    from myoloop.training.calibration.recalibration import calibrate as calibrate
    from myoloop.training.calibration.recording import check_recording as check_recording
    from myoloop.training.calibration.settings import CalibrationSettings as CalibrationSettings
else:
    __getattr__ = lazy_exports(__name__, _HOMES)
