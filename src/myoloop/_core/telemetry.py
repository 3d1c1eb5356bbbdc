"""Keep the stack from reporting home."""

import os

TELEMETRY_OFF = {
    "BENTOML_DO_NOT_TRACK": "true",  # BentoML accepts only this spelling
    "DO_NOT_TRACK": "true",
    "DVC_NO_ANALYTICS": "true",
    "MLFLOW_DISABLE_TELEMETRY": "true",
}


def disable_telemetry() -> None:
    """Call before importing BentoML, DVC or MLflow. Child processes inherit the settings."""
    os.environ.update(TELEMETRY_OFF)
