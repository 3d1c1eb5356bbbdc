"""Finding held-out signal that is also in the training data."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from myoloop._core.arrays import Signal
from myoloop.segments import Segment

_MIX = np.uint64(0x9E3779B97F4A7C15)
_DOUBLINGS = 5  # a fingerprint covers 2 ** 5 rows
_FEWEST = 4
_SHORT = 256
_SHARED = 0.3


def find_leaks(train: Sequence[Segment], heldout: Sequence[Segment]) -> dict[int, Segment]:
    """For each held-out segment that repeats training signal, by index: the segment it repeats.

    A copy is found under any name or label, and also when it was cut at another place.
    """
    prints = [_fingerprints(segment.samples)[0] for segment in train]
    known = np.concatenate([np.empty(0, np.uint64), *prints])
    owners = np.repeat(np.arange(len(train)), [len(each) for each in prints])
    order = np.argsort(known)
    known, owners = known[order], owners[order]
    # Too few stretches are taken from a short segment, so it is compared whole as well.
    short = {
        s.samples.tobytes(): s for s in train if len(s.samples) < _SHORT and _varies(s.samples)
    }
    leaks = {
        index: short[segment.samples.tobytes()]
        for index, segment in enumerate(heldout)
        if len(segment.samples) < _SHORT and segment.samples.tobytes() in short
    }
    for index, segment in enumerate(heldout if len(known) else ()):
        own, n_taken = _fingerprints(segment.samples)
        places = np.minimum(np.searchsorted(known, own), len(known) - 1)
        shared = places[known[places] == own]
        # Counting against all that were taken keeps flat stretches, which all match, from leaking.
        if len(shared) >= max(_FEWEST, _SHARED * n_taken):
            leaks[index] = train[int(np.bincount(owners[shared]).argmax())]
    return leaks


def _varies(samples: Signal) -> bool:
    return len(np.unique(samples, axis=0)) > _FEWEST


def _fingerprints(samples: Signal) -> tuple[NDArray[np.uint64], int]:
    """The distinct hashes of one in eight stretches, chosen by content; and how many were taken."""
    hashes = np.zeros(len(samples), np.uint64)
    for channel in samples.T:
        hashes = _mixed(hashes + (channel + np.float32(0)).view(np.uint32))  # -0 becomes 0
    for doubling in range(_DOUBLINGS):
        hashes = _mixed(_mixed(hashes[: -(1 << doubling)]) + hashes[1 << doubling :])
    return np.unique(hashes[hashes >> np.uint64(61) == 0]), len(hashes) // 8


def _mixed(values: NDArray[np.uint64]) -> NDArray[np.uint64]:
    product = values * _MIX
    return product ^ (product >> np.uint64(29))
