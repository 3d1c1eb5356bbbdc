"""The BentoML service.

``web`` answers requests from what a ``worker.Worker`` holds in memory. ``background`` is the
processes that follow the registry and run jobs. The two meet only in the ``store`` and the
``cache`` of bundles, so no decision waits for MLflow or for training.
"""

from myoloop._core.telemetry import disable_telemetry

disable_telemetry()  # before any module here imports BentoML, however the service was started
