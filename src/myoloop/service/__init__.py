"""The BentoML service.

``routes`` answer requests from what ``deciding`` holds in memory. ``processes`` follow the
registry and run ``jobs``. The two sides meet only in the ``store``, so no decision waits for MLflow
or for training.
"""

from myoloop._core.telemetry import disable_telemetry

disable_telemetry()  # before any module here imports BentoML, however the service was started
