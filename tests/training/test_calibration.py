from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from myoloop import MyoloopError
from myoloop.decoding import Decoder
from myoloop.segments import Segment
from myoloop.simulator import SimulatedWearer
from myoloop.training.bundles import train_bundle
from myoloop.training.calibration.pooling import pooled
from myoloop.training.calibration.recalibration import calibrate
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
    ("segments", "words"),
    [
        (record(fist=take("open"), open=take("fist")), "'fist': mislabelled: it looks like 'open'"),
        (record(pinch=take("flex")), "'pinch': mislabelled: it looks like 'flex'"),
        (record(rest=take("fist")), "'rest': mislabelled"),
        (record(open=take("rest")), "'open': silent"),
        (record(open=np.zeros((1000, 8))), "'open': silent"),
        (record(flex=take("flex").clip(-0.3, 0.3)), "'flex': clipped"),
        (record(flex=np.sign(take("flex")) * 9), "'flex': clipped"),
        (record(fist=with_channel(take("fist"), np.nan)), "'fist': channel 4 is missing"),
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
def test_a_bad_segment_is_refused_by_name(segments, words):
    with pytest.raises(MyoloopError, match=words):
        calibrate(bundle(), segments, RING)


def test_enrolment_refuses_a_movement_that_is_only_rest():
    device, windowing = bundle().device, bundle().front_end.windowing
    check_enrolment(record(), device, windowing, "rest")
    with pytest.raises(MyoloopError, match="'open': silent"):
        check_enrolment(record(open=take("rest")), device, windowing, "rest")
