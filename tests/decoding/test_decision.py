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


@pytest.mark.parametrize("settings", [{"min_confidence": 60}, {"votes": 0}, {"caution": -1}])
def test_settings_out_of_range_are_named(settings):
    with pytest.raises(MyoloopError, match=next(iter(settings))):
        DecisionSettings(**settings)


def findings(lead=1.0, oddness=0.0, ignored=-1.0, off_effort=0.0, level=0.0):
    return lead, oddness, ignored, off_effort, level, 0.0


def weighed(windows, **settings):
    """Each window is an answer with its findings. Returns each's label or reason."""
    gate = Gate(DecisionSettings(**settings), "r")
    decided = (gate.admit(answer, 0.9, False, found) for answer, found in windows)
    return [label or reason for label, reason in decided]


REST, SURE, ODD = ("r", findings()), ("a", findings()), ("b", findings(0.2, 0.8))


def test_a_certain_window_starts_the_hand_a_step_before_three_votes_do():
    windows = [REST] * 3 + [SURE] * 3 + [REST] * 2
    assert "".join(weighed(windows)) == "rrraaaar"
    assert "".join(weighed(windows, votes=3)) == "rrrraaar"


def test_a_movement_rides_over_one_odd_window_and_not_two():
    assert weighed([SURE, SURE, ODD, SURE, ODD, ODD])[2:] == ["a", "a", "a", "unfamiliar"]


@pytest.mark.parametrize("votes", [None, 1])
def test_a_fair_window_starts_the_hand_after_rest_but_not_amid_odd_ones(votes):
    fair = ("a", findings(0.5))
    assert weighed([REST] * 20 + [fair], votes=votes)[-1] == "a"
    assert weighed([ODD] * 20 + [fair], votes=votes)[-1] == "unfamiliar"
    assert weighed([ODD] * 20 + [REST] * 40 + [fair], votes=votes)[-1] == "a"


def test_a_weak_answer_starts_the_hand_only_once_it_is_steady():
    def weak(levels):
        return weighed([("a", findings(0.4, 0.5, off_effort=-1.2, level=x)) for x in levels])

    assert set(weak([0, 0.4] * 20)) == {"unfamiliar"}
    assert weak([0.2] * 12)[::11] == ["unfamiliar", "a"]


def test_no_caution_lets_odd_signal_through_but_not_what_is_to_be_ignored():
    assert weighed([ODD], caution=0) == ["b"]
    assert weighed([("a", findings(ignored=0.3))], caution=0) == ["ignored"]


def test_a_suspected_fault_is_not_called_unfamiliar_and_starts_nothing():
    gate = Gate(DecisionSettings(), "r")
    assert gate.admit("b", 0.9, True, ODD[1]) == (None, "fault_suspected")
    assert gate.admit("a", 0.9, True) == (None, "fault_suspected")
    assert gate.admit("a", 0.9, False) == ("a", None)


def test_a_movement_that_barely_started_stops_if_it_gets_no_clearer():
    assert weighed([("a", findings(0.1))] * 20)[::19] == ["a", "unfamiliar"]


def test_a_change_of_movement_takes_more_evidence_than_a_start_from_rest():
    fair = ("b", findings(0.5))
    assert weighed([REST, fair])[-1] == "b"
    assert weighed([SURE, SURE, fair, SURE, fair, fair, fair]) == [*"aaaaabb"]
