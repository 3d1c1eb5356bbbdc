"""Channels that were already faulty in the training recordings."""

from dataclasses import replace

import numpy as np
import pytest

from myoloop.health import Fault, inject, status_map
from tests.health.wearers import MOVEMENTS, eight_bit, only, rig, segments_of

DEVICES = [{}, {"rate": 200, "record": eight_bit}]
KINDS = ["flat", "dropout", "noise", "saturation", "detached"]


def damaged(kind, repetitions, rate):
    def damage(segments):
        whole = inject(np.concatenate([s.samples for s in segments]), rate, [Fault(kind, 2)])
        return [
            replace(segment, samples=samples) if segment.repetition in repetitions else segment
            for segment, samples in zip(segments, np.split(whole, len(segments)), strict=True)
        ]

    return damage


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("repetitions", [(1,), (2, 3)])
def test_a_fault_in_part_of_training_is_mapped_and_not_learnt(device, kind, repetitions):
    damage = damaged(kind, repetitions, device.get("rate", 1000))
    setup = rig(damage=damage, **device)
    for segment in damage(segments_of(setup.wearer, setup.record)):
        flagged = (status_map(setup.baseline, setup.front_end, segment.samples) > 0).mean(axis=0)
        if (kind, segment.label) != ("detached", "rest"):
            expected = [2] if segment.repetition in repetitions else []
            assert np.flatnonzero(flagged > 0.25).tolist() == expected
    assert setup.baseline.untrained == {}
    assert setup.names(setup.live("rest", *MOVEMENTS)) == only(2, "ok")


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("kind", KINDS)
def test_a_channel_that_never_worked_in_training_stays_out(device, kind):
    setup = rig(damage=damaged(kind, range(4), device.get("rate", 1000)), **device)
    assert list(setup.baseline.untrained) == [2]
    names = setup.names(setup.live("rest", *MOVEMENTS, faults=[Fault("noise", 5, 6)]), 0, 6)
    assert names == only(2, setup.baseline.untrained[2])
