import pytest

from myoloop.health import STATUSES, Fault
from tests.health.wearers import MOVEMENTS, rig


def follow(raw, monitor=None):
    monitor = monitor or rig().baseline.monitor()
    return rig().check(raw, monitor=monitor)[0], monitor


@pytest.mark.parametrize("rotation", [1, 2, 4])
def test_a_turned_armband_is_drift_and_stays_in_use(rotation):
    status, monitor = follow(rig().live(*MOVEMENTS * 3, rotation=rotation))
    assert monitor.drifting
    assert (status[len(status) // 2 :] > 0).mean() < 0.05


@pytest.mark.parametrize(("kind", "cause"), [("flat", "flat"), ("noise", "noisy"), ("hum", "hum")])
def test_faults_are_still_masked_during_drift(kind, cause):
    status, monitor = follow(rig().live(*MOVEMENTS * 3, rotation=2, faults=[Fault(kind, 2, 18)]))
    assert monitor.drifting
    assert set(status[-100:, 2]) == {STATUSES.index(cause)}


@pytest.mark.parametrize("n_faults", [0, 1, 4])
def test_faulty_channels_are_not_drift(n_faults):
    faults = [Fault("noise", 2 * channel, 1) for channel in range(n_faults)]
    assert not follow(rig().live(*MOVEMENTS * 3, faults=faults))[1].drifting


def test_drift_outlasts_rest_and_ends_when_the_armband_is_put_back():
    _, monitor = follow(rig().live(*MOVEMENTS * 2, rotation=2))
    assert follow(rig().live("rest", seconds=30), monitor)[1].drifting
    assert not follow(rig().live(*MOVEMENTS * 2), monitor)[1].drifting
