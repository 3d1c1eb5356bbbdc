from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from myoloop import MyoloopError
from myoloop.decoding import Decoder
from myoloop.segments import Segment
from myoloop.simulator import SimulatedWearer
from myoloop.training.bundles import train_bundle
from myoloop.training.calibration.alignment import patterns_of, transferred
from myoloop.training.calibration.pooling import pooled
from myoloop.training.calibration.recalibration import calibrate
from myoloop.training.calibration.ring import forms_ring
from myoloop.training.calibration.screening import screened
from myoloop.training.calibration.segment_checks import check_enrolment
from myoloop.training.calibration.settings import CalibrationSettings
from myoloop.training.metrics import evaluate
from myoloop.training.retraining import retrain

WEARER = SimulatedWearer(2, 8, 500.0, ("rest", "fist", "open", "pinch", "flex", "point"))
RING = CalibrationSettings(ring=True)


@cache
def bundle():
    return train_bundle(WEARER.subject(repetitions=4, heldout=0))


def record(rotation=0.0, mirrored=False, take=20, labels=WEARER.labels, **replaced):
    wearer = replace(WEARER, rotation=rotation)
    order = -np.arange(8) % 8 if mirrored else np.arange(8)
    signals = {label: wearer.signal(label, 2, take)[:, order] for label in labels} | replaced
    return [Segment(np.ascontiguousarray(s, np.float32), label, 0) for label, s in signals.items()]


def accuracy(of, segments):
    return evaluate(Decoder(of), segments).accuracy


@pytest.mark.parametrize(("rotation", "mirrored"), [(1.5, False), (-2.0, False), (3.0, True)])
def test_a_turned_ring_is_found_and_accuracy_returns(rotation, mirrored):
    result = calibrate(bundle(), record(rotation, mirrored), RING)
    later = record(rotation, mirrored, take=21)
    assert (result.rotation, result.mirrored) == (pytest.approx(rotation, abs=0.26), mirrored)
    assert result.better
    assert result.bundle.parent == bundle().id
    assert accuracy(bundle(), later) < 0.7 < 0.95 < accuracy(result.bundle, later)


def test_some_movements_renew_all_of_them_with_standby_and_health():
    result = calibrate(bundle(), record(2, labels=("fist", "open", "flex")), RING)
    later, mask = record(2, take=21), [c != 5 for c in range(8)]
    decoder = Decoder(result.bundle)
    assert accuracy(result.bundle, later) > 0.9
    assert evaluate(decoder, later, mask).accuracy > 0.9
    assert all(all(d.channel_mask) for s in later for d in decoder.stream().push(s.samples))
    assert retrain(result.bundle, mask).accuracy > 0.9


def test_nothing_changed_is_not_better():
    result = calibrate(bundle(), record(), RING)
    assert (result.rotation, result.mirrored, result.better) == (0, False, False)


def test_a_switched_off_channel_has_no_influence():
    mask = [c != 3 for c in range(8)]
    junk = [replace(s, samples=np.where(mask, s.samples, np.float32(np.nan))) for s in record(1)]
    assert (
        calibrate(bundle(), junk, RING, mask).bundle.id
        == calibrate(bundle(), record(1), RING, mask).bundle.id
    )


def test_daily_calibration_does_not_grow_without_bound():
    training, sizes = bundle().training(), []
    for _ in range(30):
        training = pooled(training, record(), np.ones(8, bool), 0.5, "rest")
        sizes.append(len(training.segments))
    assert sizes[-1] == sizes[5]
    lengths = [len(s.samples) for s in training.segments]
    assert training.weights @ lengths == pytest.approx(
        sum(len(s.samples) for s in bundle().training().segments)
    )


def take(label):
    return WEARER.signal(label, 2, 30)


def with_channel(samples, values):
    return np.where(np.arange(8) == 4, np.reshape(values, (-1, 1)), samples)


@pytest.mark.parametrize(
    ("replaced", "words"),
    [
        ({"fist": take("open"), "open": take("fist")}, "mislabelled: it looks like"),
        ({"pinch": take("flex")}, "mislabelled: it looks like 'flex'"),
        ({"rest": take("fist")}, "mislabelled"),
        ({"open": take("rest")}, "silent"),
        ({"open": np.zeros((1000, 8))}, "silent"),
        ({"flex": take("flex").clip(-0.3, 0.3)}, "clipped"),
        ({"flex": np.sign(take("flex")) * 9}, "clipped"),
        ({"fist": with_channel(take("fist"), np.nan)}, "channel 4 is missing"),
    ],
)
def test_a_doubtful_segment_is_named_and_has_no_influence(replaced, words):
    old = bundle().training()
    patterns = patterns_of(old.segments, bundle().labels, bundle().front_end)
    good, left_out = screened(bundle(), old, patterns, record(**replaced), np.ones(8, bool), True)
    assert {label for label, _ in left_out} == set(replaced)
    assert all(words in reason for _, reason in left_out)
    assert {segment.label for segment in good} == set(WEARER.labels) - set(replaced)


def test_the_good_segments_follow_a_turn_and_the_doubtful_one_can_come_alone():
    first = calibrate(bundle(), record(2, open=take("rest")), CalibrationSettings())
    assert [label for label, _ in first.left_out] == ["open"]
    assert first.better and first.rotation == pytest.approx(2, abs=0.26)
    second = calibrate(first.bundle, record(2, labels=["open"]), CalibrationSettings())
    assert (second.left_out, second.rotation) == ((), 0)
    assert min(accuracy(each.bundle, record(2, take=21)) for each in (first, second)) > 0.9


def test_a_ring_that_is_set_to_false_is_not_turned():
    with pytest.raises(MyoloopError, match=r"set calibration\.ring to true"):
        calibrate(bundle(), record(4), CalibrationSettings(ring=False))
    assert calibrate(bundle(), record(), CalibrationSettings(ring=False)).rotation is None


@pytest.mark.parametrize(
    ("channels", "is_ring"),
    [
        (range(16), True),
        (range(15, -1, -1), True),
        (range(9), False),
        (range(0, 16, 4), False),
        (np.random.default_rng(0).permutation(16), False),
    ],
)
def test_a_ring_is_told_from_a_strip_and_from_another_order(channels, is_ring):
    takes = replace(WEARER, n_channels=16).subject(repetitions=3, heldout=0).train
    chosen = [replace(s, samples=s.samples[:, list(channels)]) for s in takes]
    assert forms_ring(chosen, replace(bundle().front_end, n_channels=len(channels))) == is_ring


def test_an_envelope_is_scaled_about_zero():
    envelope = Segment(np.full((10, 2), 3, np.float32), "fist", 0)
    assert transferred(envelope, np.arange(2), np.log([2, 1]), True).samples[0].tolist() == [6, 3]


@pytest.mark.parametrize(
    ("segments", "words"),
    [
        (record(labels=["rest"], open=take("rest")), "'open': silent"),
        (
            record(**dict(zip(WEARER.labels, map(take, np.roll(WEARER.labels, 1)), strict=True))),
            "'open': mislabelled.*Record again",
        ),
        (
            [replace(s, samples=with_channel(s.samples, 0)) for s in record()],
            "channel 4 is flat",
        ),
        (
            [replace(s, samples=with_channel(s.samples, 9 * take("fist")[:, 0])) for s in record()],
            "channel 4 is much louder",
        ),
        (record(fist=take("fist")[:150]), "'fist': 150 samples are too few"),
        (record(fist=take("fist")[:, :7]), "'fist': expected rows of 8"),
        (record(fsit=take("fist")), "Did you mean 'fist'"),
        ([], "at least one segment"),
    ],
)
def test_what_would_harm_is_refused_by_name(segments, words):
    with pytest.raises(MyoloopError, match=words):
        calibrate(bundle(), segments, RING)


def test_enrolment_refuses_a_movement_that_is_only_rest():
    device, windowing = bundle().device, bundle().front_end.windowing
    check_enrolment(record(), device, windowing, "rest")
    with pytest.raises(MyoloopError, match="'open': silent"):
        check_enrolment(record(open=take("rest")), device, windowing, "rest")
