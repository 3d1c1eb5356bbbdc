import pytest

from myoloop import MyoloopError
from myoloop.decoding.decision import DecisionSettings
from myoloop.decoding.gate import Gate


def play(answers, votes=1):
    """Upper case is a confident answer; a ? marks a suspected fault."""
    gate = Gate(DecisionSettings(0.6, votes), rest_label="r")
    return [
        gate.admit(a[0].lower(), 0.9 if a[0].isupper() else 0.4, "?" in a) for a in answers.split()
    ]


def labels(answers, votes=1):
    return "".join(label or "-" for label, _ in play(answers, votes))


def test_low_confidence_is_rejected():
    assert play("A a") == [("a", None), (None, "low_confidence")]


def test_a_majority_rides_over_one_stray_answer():
    assert labels("A A B A A B B a", votes=3) == "aaaaaabb"
    assert play("A B C", votes=3)[-1] == (None, "no_majority")


def test_no_new_movement_starts_while_a_fault_is_suspected():
    assert labels("A A? B? A? R? B") == "aa--rb"
    assert play("R B?")[-1] == (None, "fault_suspected")


def test_suspect_answers_do_not_vote_afterwards():
    assert labels("R R R B? B? B", votes=3) == "rrrr--"


def test_holding_still_forgets_the_votes():
    gate = Gate(DecisionSettings(0.6, 5), None)
    for _ in range(5):
        gate.admit("a", 1, False)
    gate.hold("no_usable_channel")
    assert gate.admit("b", 1, False) == (None, "no_majority")


@pytest.mark.parametrize("settings", [{"min_confidence": 60}, {"votes": 0}])
def test_settings_out_of_range_are_named(settings):
    with pytest.raises(MyoloopError, match=next(iter(settings))):
        DecisionSettings(**settings)
