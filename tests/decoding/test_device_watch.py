from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from myoloop.decoding import DecisionSettings, Decoder
from myoloop.decoding.decision import STREAM_FAULTS
from tests.simulated import WITHOUT_2, bundle, live


@cache
def use():
    return live(*["rest", "fist", "open", "pinch"] * 3)


def reasons(signal, mask=None):
    return [d.reason for d in Decoder(bundle()).stream(mask).push(signal)]


@pytest.mark.parametrize("mask", [None, WITHOUT_2])
def test_the_device_itself_is_never_blamed(mask):
    hard = np.vstack([3 * live("fist", "open"), use()[1000:], 0.5 * live("pinch")])
    assert not STREAM_FAULTS & {*reasons(use(), mask), *reasons(hard, mask)}


@pytest.mark.parametrize("mask", [None, WITHOUT_2])
@pytest.mark.parametrize("gain", [1e-6, 1e-3, 1e3, 1e6])
def test_another_unit_holds_still_from_the_first_window(gain, mask):
    assert set(reasons(gain * use(), mask)) == {"wrong_scale"}


def test_a_gain_of_4_shows_at_rest_and_holds_the_movements_that_follow():
    found = reasons(4 * use())
    assert set(found[7:]) == {"wrong_scale"}
    assert {d.label for d in Decoder(bundle()).stream().push(4 * use())} <= {None, "rest"}


@pytest.mark.parametrize("order", [[5, 4, 3, 2, 1, 0], [2, 3, 4, 5, 0, 1], [0, 2, 4, 1, 5, 3]])
def test_channels_in_another_order_are_named_within_two_rounds_of_movements(order):
    assert set(reasons(use()[:, order])[160:]) == {"wrong_channel_order"}


@pytest.mark.parametrize("spoilt", [lambda x: x / 1000, lambda x: 4 * x, lambda x: x[:, ::-1]])
def test_the_hand_moves_again_once_the_device_is_put_right(spoilt):
    signal = np.vstack([spoilt(use()), live("rest", "open", "pinch", "fist")])
    stream = Decoder(bundle()).stream()
    decisions = [d for part in np.array_split(signal, 431) for d in stream.push(part)]
    assert decisions == Decoder(bundle()).stream().push(signal)
    assert decisions[230].reason in STREAM_FAULTS
    assert decisions[-1].label == "fist"


def test_dead_channels_are_not_another_unit():
    assert set(reasons(np.vstack([live("fist"), np.zeros((2000, 6))]))[22:]) == {
        "no_usable_channel"
    }


def test_without_caution_the_device_is_not_checked():
    own = Decoder(replace(bundle(), decisions=DecisionSettings(caution=0)))
    assert not STREAM_FAULTS & {d.reason for d in own.stream().push(4 * use())}


def test_loud_rest_beside_movements_of_the_usual_strength_is_no_gain():
    signal = use().copy().reshape(3, 4, 1000, 6)
    signal[:, 0] *= 4
    found = reasons(signal.reshape(-1, 6))
    assert found[15] == "wrong_scale"
    assert "wrong_scale" not in found[30:]
