"""What one serving process holds in memory, and the threads that keep it in step with the store."""

from myoloop.service.worker.mirror import Served
from myoloop.service.worker.process import Worker
from myoloop.service.worker.session import Session

__all__ = ["Served", "Session", "Worker"]
