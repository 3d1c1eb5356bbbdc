"""Surprising channels that are faults, and those that are muscles."""

import numpy as np
import pytest

from myoloop.health import Fault, inject
from myoloop.health.cross_channel import VIEW
from myoloop.health.evidence import solitude
from tests.health.wearers import MOVEMENTS, eight_bit, rig


def armband():
    return rig(rate=200, record=eight_bit)


@pytest.mark.parametrize("offset", [0, 2**15])
def test_only_a_trusted_channel_can_vouch_for_a_loud_one(offset):
    muscle, noise, own = np.random.default_rng(0).standard_normal((3, 200))
    window = (np.column_stack([5 * muscle, muscle + own / 2, noise]) + offset).astype(np.float32)
    views = np.zeros(3, VIEW)
    views["excess"], views["trusted"] = np.log(5), (0, 1, 1)
    assert solitude(window, 0, views) < 0.1
    views["trusted"] = 0, 0, 1
    assert solitude(window, 0, views) == 1


def test_a_loud_muscle_that_reaches_its_neighbour_is_no_noise():
    raw = armband().live("fist", seconds=4)
    burst = np.random.default_rng(0).normal(0, 4 * raw[:, 3].std(), len(raw))
    raw[:, 3] += burst
    assert (armband().check(raw)[0][:, 3] > 0).mean() > 0.9
    raw[:, 4] = burst * raw[:, 4].std() / burst.std()
    assert (armband().check(raw)[0][:, 3] > 0).mean() < 0.1


def test_noise_that_two_channels_share_is_still_noise():
    raw = rig().live("rest", *MOVEMENTS)
    raw[:, [3, 4]] += (inject(raw, 1000, [Fault("noise", 3)]) - raw)[:, [3]]
    assert rig().names(raw, 0.3)[3:5] == [{"noisy"}] * 2


def test_a_swing_that_the_filters_mostly_remove_is_found():
    raw = rig().live("fist", seconds=3)
    raw[:, 3] += 3 * raw[:, 3].std() * np.sin(2 * np.pi * 8 * np.arange(3000) / 1000)
    assert rig().names(raw, 0.5)[3] == {"noisy"}


@pytest.mark.parametrize(("share", "name"), [(0.25, "ok"), (0.05, "weak")])
def test_a_muscle_that_does_less_than_in_training_is_not_detached(share, name):
    raw = rig().live("fist", seconds=3)
    raw[:, 3] *= share
    assert rig().names(raw, 0.5)[3] == {name}
