import pytest

from myoloop.decoding import Decision, Decoder, ModelInfo
from myoloop.segments import IGNORED
from myoloop.training.metrics import score_decisions
from tests.simulated import bundle

NAMES = {"r": "rest", "f": "fist", "o": "open", "-": None, "x": "unheard of", "i": IGNORED}


def score(truth, raw, final):
    decisions = [
        Decision(0, NAMES[b], NAMES[a], 1, b == "-", 0, (), (), ModelInfo("1", "champion"))
        for a, b in zip(raw, final, strict=True)
    ]
    return score_decisions([NAMES[t] for t in truth], decisions, Decoder(bundle()))


def test_each_metric_by_hand():
    result = score("rrrrffff", raw="rffrffo-", final="rffrf-o-")
    assert result.accuracy == 4 / 8
    assert result.confusion.sum() == 7
    assert result.active_error == 3 / 4
    assert result.instability == (6 - 1) / 8
    assert result.rejection_rate == 2 / 8
    assert result.false_activations_per_minute == pytest.approx(60 / (4 * 0.05))


def test_an_unknown_true_label_counts_as_wrong():
    result = score("fx", "ff", "ff")
    assert (result.accuracy, result.false_activations_per_minute) == (0.5, None)


def test_what_the_hand_does_is_scored_after_rejection_and_voting():
    result = score("rrffffoo", raw="rrffffoo", final="rfff-or-")
    assert result.accuracy == 1
    assert result.wrong_movement == 2 / 8
    assert result.movement_made == 2 / 6
    assert result.made_by_movement == {"fist": 0.5, "open": 0}
    assert score("rr", "rf", "rf").movement_made is None


def test_signal_to_ignore_counts_for_the_hand_and_not_for_accuracy():
    result = score("ffii", raw="fffo", final="ff-o")
    assert (result.accuracy, result.movement_made, result.wrong_movement) == (1, 1, 1 / 4)
    assert result.false_activations_per_minute == pytest.approx(60 / (2 * 0.05))
