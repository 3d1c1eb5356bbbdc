"""The gateway's side of the service. Importing it loads no model code."""

from myoloop._core.signals import exit_on_signals
from myoloop.client.api import Client
from myoloop.client.replies import Decision, Event, Job, Prediction, Retraining, Subject
from myoloop.client.stream import LiveStream

__all__ = [
    "Client",
    "Decision",
    "Event",
    "Job",
    "LiveStream",
    "Prediction",
    "Retraining",
    "Subject",
    "exit_on_signals",
]
