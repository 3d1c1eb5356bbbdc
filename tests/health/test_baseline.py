"""What every detector promises."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from myoloop import MyoloopError
from myoloop._core.arrays import load_arrays, save_arrays
from myoloop.health import STATUSES, Fault, HealthSettings, fit_baseline, load_baseline, status_map
from myoloop.segments import Segment
from tests.health.wearers import rig

every_detector = pytest.mark.parametrize("detector", ["default", "paper", "none"])
FAULTS = [Fault("noise", 1, 1, 2, 10), Fault("dropout", 4, 1.5, 3), Fault("detached", 6, 2.2)]


def eventful(rig):
    return rig.live("rest", "fist", "open", faults=FAULTS)


@every_detector
@given(cuts=st.lists(st.integers(0, 117), max_size=6))
def test_batching_changes_nothing(detector, cuts):
    setup = rig(detector=detector)
    raw, monitor = eventful(setup), setup.baseline.monitor()
    filtered, edges = setup.front_end.apply(raw), [0, *sorted(cuts), 117]
    spans = map(setup.front_end.windowing.span, edges, edges[1:])
    parts = [monitor.check(raw[span], filtered[span], np.ones(8, bool)) for span in spans]
    for pieces, whole in zip(zip(*parts, strict=True), setup.check(raw), strict=True):
        np.testing.assert_array_equal(np.concatenate(pieces), whole)


@every_detector
@pytest.mark.parametrize("value", [0, 1e12, np.nan])
def test_a_masked_channel_influences_nothing(detector, value):
    setup, allowed = rig(detector=detector), np.arange(8) != 5
    raw = eventful(setup)
    expected = setup.check(raw, allowed)
    raw[:, 5] *= value
    np.testing.assert_array_equal(setup.check(raw, allowed), expected)
    assert set(expected[0][:, 5]) == {STATUSES.index("masked")}


@every_detector
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_one_missing_sample_marks_every_window_that_holds_it(detector, value):
    setup = rig(detector=detector)
    raw = setup.live("fist")
    raw[1000, 2] = value
    missing = setup.check(raw)[0] == STATUSES.index("missing")
    assert missing[17:21, 2].all() and not missing[:17].any()
    assert np.flatnonzero(missing.any(axis=0)).tolist() == [2]


@every_detector
def test_a_stored_baseline_gives_the_same_map(detector, tmp_path):
    setup = rig(detector=detector)
    manifest, arrays = setup.baseline.export()
    save_arrays(tmp_path / "health.npz", arrays)
    loaded = load_baseline(json.loads(json.dumps(manifest)), load_arrays(tmp_path / "health.npz"))
    raw = eventful(setup)
    np.testing.assert_array_equal(status_map(loaded, setup.front_end, raw), setup.check(raw)[0])


def test_a_newer_format_is_refused():
    manifest, arrays = rig().baseline.export()
    with pytest.raises(MyoloopError, match="upgrade"):
        load_baseline(manifest | {"format_version": 2}, arrays)


@every_detector
@pytest.mark.parametrize("value", [0.0, np.nan])
def test_training_without_any_signal_still_gives_a_working_baseline(detector, value):
    setup = rig()
    segments = [Segment(np.full((200, 8), value, np.float32), "rest", 0)]
    baseline = fit_baseline(segments, setup.front_end, "rest", HealthSettings(detector))
    status = status_map(baseline, setup.front_end, setup.live("fist"))
    assert status.all() == (detector != "none")


def test_segments_shorter_than_a_window_are_refused():
    short = [Segment(np.ones((50, 8), np.float32), "rest", 0)]
    with pytest.raises(MyoloopError, match="as long as a window"):
        fit_baseline(short, rig().front_end, "rest", HealthSettings())


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"detector": "papre"}, "Did you mean 'paper'"), ({"recovery_ms": 0}, "recovery_ms must be")],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(MyoloopError, match=message):
        HealthSettings(**settings)
