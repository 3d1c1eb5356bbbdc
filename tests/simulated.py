"""One simulated wearer and their bundle, trained once per test process."""

from functools import cache

import numpy as np

from myoloop.simulator import SimulatedWearer
from myoloop.training.bundles import train_bundle

WEARER = SimulatedWearer(seed=1, n_channels=6)
WITHOUT_2 = (True, True, False, True, True, True)


@cache
def subject():
    return WEARER.subject()


@cache
def bundle():
    return train_bundle(subject())


def live(*labels, seconds=1.0):
    """Fresh signal: each label in turn."""
    return np.concatenate([WEARER.signal(label, seconds, 50 + i) for i, label in enumerate(labels)])
