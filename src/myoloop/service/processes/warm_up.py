"""Practice on simulated signal, so that no wearer's calibration waits for imports or for Numba."""

import logging
import time

import numpy as np

from myoloop.classifiers.chain import make_classifier
from myoloop.decoding import read_bundle
from myoloop.service.jobs.context import Context
from myoloop.service.logs import describe, log
from myoloop.service.store import subjects
from myoloop.simulator import SimulatedWearer
from myoloop.training.adaptation.adapting import adapt
from myoloop.training.bundles import train_bundle
from myoloop.training.calibration.recalibration import calibrate
from myoloop.training.calibration.settings import CalibrationSettings

_LOOK_EVERY_S = 2.0


def warm_up(context: Context) -> None:
    """Enrol, calibrate and adapt to a simulated wearer, with the default recipe."""
    from myoloop.registry import pyfunc  # noqa: F401  # registering imports it

    data = SimulatedWearer(n_channels=4, labels=("rest", "fist")).subject(repetitions=3, heldout=1)
    try:
        bundle = train_bundle(data)
        calibrate(bundle, data.heldout, CalibrationSettings(ring=True))
        adapt(bundle, np.vstack([segment.samples for segment in data.heldout]))
        context.registry.champions()
    except Exception as error:
        _failed(error)


class ClassifierWarmUp:
    """Fits each kind of classifier that a champion has, once.

    The first MLP takes seconds to load torch, whose memory is wasted where no champion needs it.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._bundle_ids: set[str] = set()
        self._classifiers: set[str] = set()
        self._next_look = 0.0

    def step(self) -> None:
        """Read at most one new champion, so that a calibration never waits long behind this."""
        if time.monotonic() < self._next_look:
            return
        with self._context.database.read() as connection:
            rows = subjects.changed_since(connection)
        for subject, champion, *_ in rows:
            if champion and champion.bundle_id not in self._bundle_ids:
                folder = self._context.cache.folder(subject, champion.bundle_id)
                if folder.is_dir():
                    self._bundle_ids.add(champion.bundle_id)
                    try:
                        self._fit(read_bundle(folder).recipe.classifier)
                    except Exception as error:
                        _failed(error)
                    return
        self._next_look = time.monotonic() + _LOOK_EVERY_S

    def _fit(self, classifier: str) -> None:
        if classifier not in self._classifiers:
            self._classifiers.add(classifier)
            rows = np.random.default_rng(0).normal(size=(60, 4))
            make_classifier(classifier).fit(rows, rows[:, 0] > 0)
            log("classifier_ready", classifier=classifier)


def _failed(error: Exception) -> None:
    """The first job is then slower, and reports the trouble if it lasts."""
    log("warm_up_failed", logging.WARNING, reason=describe(error))
