import numpy as np
import pytest

from myoloop.health import STATUSES, Fault, HealthSettings, paper_status
from tests.health.wearers import MOVEMENTS, only, rig


@pytest.mark.parametrize("rest", [True, False])
def test_clean_signal_is_left_alone(rest):
    setup = rig(detector="paper", rest=rest)
    assert setup.names(setup.live("rest", *MOVEMENTS, "rest")) == only(0, "ok")


@pytest.mark.parametrize(("level", "name"), [(2, "ok"), (6, "loose")])
def test_loose_is_an_rms_over_four_times_the_history(level, name):
    setup = rig(detector="paper")
    raw = setup.live("rest", *MOVEMENTS, faults=[Fault("noise", 1, 1, 4, level)])
    assert setup.names(raw, 1.3, 5.5) == only(1, name)
    assert setup.names(raw, 7) == only(1, "ok")


def test_misplaced_takes_five_contractions_and_one_good_one_ends_it():
    setup = rig(detector="paper")
    raw = setup.live(*("fist", "rest") * 7, seconds=1, faults=[Fault("flat", 4, 0, 11.5)])
    assert setup.names(raw, 0, 9) == only(4, "ok")
    assert setup.names(raw, 9.5, 13) == only(4, "misplaced")
    assert setup.names(raw, 13.5) == only(4, "ok")


def test_the_map_per_contraction_is_the_and_of_both_maps():
    rms = np.array([[10, 1]] * 5 + [[41, 1], [10, 10]], float)
    status = paper_status(rms, np.ones(2), np.full(2, 10), HealthSettings("paper"))
    assert [[STATUSES[code] for code in row] for row in status[3:]] == [
        ["ok", "ok"],
        ["ok", "misplaced"],
        ["loose", "misplaced"],
        ["ok", "ok"],
    ]
