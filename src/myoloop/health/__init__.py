"""Which channels can be trusted, and faults to try that out with."""

from myoloop.health.baseline import Baseline, fit_baseline, load_baseline, status_map
from myoloop.health.fault_injection import FAULT_KINDS, Fault, inject, parse_fault
from myoloop.health.paper_detector import paper_status
from myoloop.health.settings import HealthSettings
from myoloop.health.status import STATUSES

__all__ = [
    "FAULT_KINDS",
    "STATUSES",
    "Baseline",
    "Fault",
    "HealthSettings",
    "fit_baseline",
    "inject",
    "load_baseline",
    "paper_status",
    "parse_fault",
    "status_map",
]
