"""Small simulated subjects, in memory and as files."""

from dataclasses import replace

import numpy as np

from myoloop.simulator import SimulatedWearer

RATE = 500


def subject(seed=1, n_channels=3, repetitions=6):
    wearer = SimulatedWearer(seed, n_channels, RATE)
    return wearer.subject(f"s{seed}", repetitions, seconds=1.0, heldout=repetitions // 3)


def changed(data, change):
    """``data`` with ``change(segment)`` in place of each segment."""
    train, heldout = (tuple(map(change, side)) for side in (data.train, data.heldout))
    return replace(data, train=train, heldout=heldout)


def pure_noise(data):
    """The same labels over signal that says nothing about them."""
    rng = np.random.default_rng(0)
    return changed(data, lambda s: replace(s, samples=rng.standard_normal(s.samples.shape, "f")))


def write_subject(folder, data):
    (folder / data.subject).mkdir(parents=True)
    for s in (*data.train, *data.heldout):
        path = folder / data.subject / f"{s.label}_{s.repetition}.csv"
        np.savetxt(path, s.samples, "%.5f", ",")


def rows_of(findings, name):
    blocks = [block for section in findings.sections.values() for block in section]
    return next(block.rows for block in blocks if getattr(block, "name", None) == name)
