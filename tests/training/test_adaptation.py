import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import myoloop
from myoloop.decoding import Decoder, load_decoder
from myoloop.health import Fault, inject
from myoloop.segments import IGNORED, Segment
from myoloop.simulator import SimulatedWearer
from myoloop.training.adaptation.adapting import adapt
from myoloop.training.adaptation.fit import fits_worse, worth_adapting
from myoloop.training.adaptation.settings import AdaptationSettings
from myoloop.training.adaptation.training_sets import SELF_LABELLED
from myoloop.training.bundles import train_bundle
from myoloop.training.calibration.recalibration import calibrate
from myoloop.training.calibration.settings import CalibrationSettings
from myoloop.training.metrics import evaluate

WEARER = SimulatedWearer(2, 8, 250.0, ("rest", "fist", "open", "pinch", "flex", "point"))
TURNED = replace(WEARER, rotation=2.0)


@cache
def bundle():
    return train_bundle(WEARER.subject(repetitions=4, heldout=0), folds=2)


@cache
def adapted():
    return adapt(bundle(), use(TURNED))


def takes(wearer, numbers, labels=None, seconds=2):
    return [
        Segment(wearer.signal(label, seconds, number), label, number)
        for number in numbers
        for label in labels or wearer.labels
    ]


def use(wearer, labels=None, numbers=(20, 21)):
    """Takes in a shuffled order, end to end."""
    shown = takes(wearer, numbers, labels)
    return np.vstack([shown[i].samples for i in np.random.default_rng(0).permutation(len(shown))])


def made(of, wearer, order=slice(None), mask=None):
    later = [replace(s, samples=s.samples[:, order]) for s in takes(wearer, (40, 41))]
    return evaluate(Decoder(of), later, mask).movement_made


def test_a_turned_ring_is_followed_with_standby_and_health():
    result = adapted()
    assert (result.code, result.missing, result.bundle.parent) == ("adapted", (), bundle().id)
    assert result.evidence["ring"] and result.evidence["rotation"] == pytest.approx(2, abs=0.26)
    assert result.bundle.notes["adaptation"] == json.loads(json.dumps(result.evidence))
    assert made(bundle(), TURNED) < 0.5 < 0.85 < made(result.bundle, TURNED)
    assert made(result.bundle, TURNED, mask=[c != 5 for c in range(8)]) > 0.8
    stream = Decoder(result.bundle).stream()
    assert all(all(d.channel_mask) for d in stream.push(use(TURNED, numbers=(42,))))
    assert not stream.drifting


def test_a_mirrored_ring_between_two_electrodes_is_followed():
    wearer, order = replace(WEARER, rotation=1.5), -np.arange(8) % 8
    result = adapt(bundle(), use(wearer)[:, order])
    assert result.evidence["mirrored"]
    assert made(result.bundle, wearer, order) > 0.85


def test_a_turn_in_the_middle_is_learnt_from_what_follows_it():
    before, gap = use(WEARER, numbers=(22, 23, 24)), np.full((1, 8), np.nan, np.float32)
    result = adapt(bundle(), np.vstack([before, gap, use(TURNED)]))
    assert sum(result.evidence["seen"].values()) < 21
    assert made(result.bundle, TURNED) > 0.85


def test_faint_activity_between_the_movements_is_not_learnt_as_one():
    faint = use(TURNED, ["fist"], range(30, 34)) * np.float32(0.5)
    learnt = adapt(bundle(), np.vstack([use(TURNED), faint])).bundle.training().segments
    fists = [s.samples.std() for s in learnt if (s.session, s.label) == (SELF_LABELLED, "fist")]
    assert min(fists) > 1.3 * faint.std()


def test_every_adaptation_starts_from_the_labelled_signal(tmp_path):
    Decoder(adapted().bundle).save(tmp_path / "adapted")
    elsewhere = use(replace(WEARER, rotation=-1.0))
    second = adapt(load_decoder(tmp_path / "adapted").bundle, elsewhere).bundle
    ours, direct = second.training().export(), adapt(bundle(), elsewhere).bundle.training().export()
    assert all(np.array_equal(ours[name], direct[name]) for name in direct)
    assert np.array_equal(ours["labelled.samples"], bundle().training().export()["samples"])


def test_a_calibration_drops_what_was_self_labelled_and_keeps_the_turn():
    assert SELF_LABELLED in {s.session for s in adapted().bundle.training().segments}
    new = calibrate(adapted().bundle, takes(TURNED, (30,), ["open"]), CalibrationSettings()).bundle
    assert SELF_LABELLED not in {s.session for s in new.training().segments}
    assert made(new, TURNED) > 0.8
    further = replace(WEARER, rotation=3.0)
    result = adapt(new, use(further))
    assert result.evidence["rotation"] == pytest.approx(1, abs=0.26)
    assert made(result.bundle, further) > 0.85


def test_what_was_taught_to_be_ignored_turns_with_the_ring():
    subject = WEARER.subject(repetitions=4, heldout=0)
    ignored = Segment(activities()[:3000], IGNORED, 0)
    old = train_bundle(replace(subject, train=(*subject.train, ignored)), folds=2)
    new = adapt(old, use(TURNED)).bundle
    (kept,) = [s.samples for s in new.training().segments if s.label == IGNORED]
    assert np.allclose(kept, np.roll(ignored.samples, -2, axis=1), atol=1e-5)
    assert made(new, TURNED) > 0.8


def test_a_switched_off_channel_has_no_influence():
    mask = [c != 3 for c in range(8)]
    result = adapt(bundle(), np.where(mask, use(TURNED), np.nan), channel_mask=mask)
    assert result.bundle.id == adapt(bundle(), use(TURNED), channel_mask=mask).bundle.id
    assert made(result.bundle, TURNED, mask=mask) > 0.8


def test_a_movement_that_was_not_seen_is_named():
    others = [label for label in WEARER.labels if label != "pinch"]
    result = adapt(bundle(), use(WEARER, others))
    assert (result.bundle, result.missing, result.reason) == (
        None,
        ("pinch",),
        "has not seen: pinch",
    )
    result = adapt(bundle(), use(TURNED, others))
    assert result.missing == ("pinch",)
    assert made(result.bundle, TURNED) > 0.85


def activities():
    """Brief bursts of muscles in ever new mixtures, between pauses."""
    rng = np.random.default_rng(0)
    parts = [
        SimulatedWearer(100 + n, 8, 250.0).signal(label, rng.uniform(0.3, 1.5)) * gain
        for n in range(25)
        for label, gain in (("fist", rng.uniform(0.2, 0.8)), ("rest", 1))
    ]
    return np.vstack(parts)


def faulty(kind):
    return inject(use(TURNED), WEARER.sample_rate_hz, [Fault(kind, 4)])


NOT_THE_WEARER = ("movements_missing", "unlike_wearer", "ambiguous")
UNTRUSTED = {
    "unchanged": (lambda: use(WEARER), ["not_needed"]),
    "rest": (lambda: use(TURNED, ["rest"], range(20, 32)), ["movements_missing"]),
    "one movement": (lambda: use(TURNED, ["rest", "fist"], range(20, 26)), ["movements_missing"]),
    "activities": (activities, NOT_THE_WEARER),
    "another person": (lambda: use(replace(WEARER, seed=3)), NOT_THE_WEARER),
    "a third person": (lambda: use(replace(WEARER, seed=4)), NOT_THE_WEARER),
    "flat channel": (lambda: faulty("flat"), ["faulty_channel"]),
    "noisy channel": (lambda: faulty("noise"), ["faulty_channel"]),
    "detached channel": (lambda: faulty("detached"), ["faulty_channel"]),
    "missing channel": (
        lambda: np.where(np.arange(8) == 4, np.nan, use(TURNED)),
        ["faulty_channel"],
    ),
    "looped": (lambda: np.tile(use(TURNED)[600:700], (60, 1)), ["frozen_signal"]),
    "held": (lambda: np.tile(use(TURNED)[600], (6000, 1)), ["frozen_signal"]),
    "millivolts": (lambda: use(TURNED) * 1000, ["wrong_scale"]),
    "empty": (lambda: np.empty((0, 8)), ["movements_missing"]),
    "all missing": (lambda: np.full((3000, 8), np.nan), ["movements_missing"]),
}


@pytest.mark.parametrize("name", UNTRUSTED)
def test_signal_that_cannot_be_trusted_changes_nothing(name):
    samples, codes = UNTRUSTED[name]
    result = adapt(bundle(), samples())
    assert result.bundle is None
    assert result.code in codes, result.reason
    json.dumps(result.evidence, allow_nan=False)


def test_many_movements_do_not_excuse_a_loosely_fitting_turn():
    """The other arm has the same movements, but a lower pitch and more crosstalk."""
    wearer = replace(WEARER, labels=(*WEARER.labels, "extend", "turn"))
    old = train_bundle(wearer.subject(repetitions=4, heldout=0), folds=2)
    own = use(replace(wearer, rotation=2.0))
    lower = own + 0.6 * np.roll(own, 1, axis=0)
    assert adapt(old, lower + 0.5 * np.roll(lower, 1, axis=1)).code == "unlike_wearer"
    assert adapt(old, own).code == "adapted"


def test_a_ring_that_fits_two_turns_is_not_guessed():
    """Half a turn takes each movement to its opposite, so a guess could swap them."""
    labels = ["rest", "fist", "open"]

    def opposites(turn, numbers):
        return [
            replace(s, label=s.label if s.label == "rest" else f"{s.label} {side}")
            for side in (0, 4)
            for s in takes(
                replace(WEARER, rotation=turn + side), [n + 100 * side for n in numbers], labels
            )
        ]

    old = train_bundle(replace(WEARER.subject(), train=tuple(opposites(0, range(4)))), folds=2)
    result = adapt(old, np.vstack([s.samples for s in opposites(2, (20, 21))]))
    assert (result.bundle, result.code) == (None, "ambiguous")
    assert "turned by 2 " in result.reason and "turned by -2 " in result.reason


def test_two_movements_that_could_trade_places_are_not_learnt():
    """They were taught apart on some channels, and today differ on others."""

    def with_twins(numbers, log_gains):
        twins = [
            replace(s, label=label, samples=s.samples * np.exp(sign * log_gains, dtype=np.float32))
            for label, sign, offset in (("fist", 1, 0), ("grip", -1, 100))
            for s in takes(WEARER, [n + offset for n in numbers], ["fist"])
        ]
        return (*takes(WEARER, numbers, ["rest", "open", "flex"]), *twins)

    taught, today = np.array([[1, -1, 0, 0] * 2, [0, 0, 1, -1] * 2]) * 0.15
    old = train_bundle(replace(WEARER.subject(), train=with_twins(range(4), taught)), folds=2)
    result = adapt(old, np.vstack([s.samples for s in with_twins((20, 21), today)]))
    assert result.bundle is None
    assert "fist" in result.reason or "grip" in result.reason, result.reason


def test_a_ring_that_is_set_to_false_is_not_turned():
    result = adapt(bundle(), use(TURNED), ring=False)
    assert (result.bundle, result.evidence["rotation"]) == (None, 0)


def test_only_poorly_fitting_contractions_are_worth_a_job():
    assert worth_adapting(bundle(), use(TURNED))
    assert not worth_adapting(bundle(), use(WEARER))
    assert not worth_adapting(bundle(), use(TURNED, ["rest"], range(20, 32)))
    assert not worth_adapting(adapted().bundle, use(TURNED, numbers=(42, 43)))


def test_a_version_fits_worse_once_the_ring_is_back():
    new, numbers = adapted().bundle, (42, 43)
    assert fits_worse(new, bundle(), use(TURNED, numbers=numbers)) is False
    assert fits_worse(new, bundle(), use(WEARER, numbers=numbers)) is True
    assert fits_worse(new, bundle(), use(WEARER, ["rest"], range(20, 32))) is None


def test_the_public_function_gives_a_new_decoder_or_the_same_and_why():
    decoder = Decoder(bundle())
    new, reason = myoloop.adapt(decoder, use(TURNED).tolist())
    assert (new.bundle.id, reason) == (adapted().bundle.id, None)
    result = myoloop.adapt(decoder, use(TURNED, ["rest"]))
    assert result.decoder is decoder and result.reason.startswith("has not seen: fist, flex")
    with pytest.raises(myoloop.MyoloopError, match="transposed"):
        myoloop.adapt(decoder, use(TURNED).T)


@pytest.mark.parametrize("fields", [{"seconds": 601}, {"seconds": 15}, {"min_seconds": np.nan}])
def test_settings_out_of_range_are_refused(fields):
    with pytest.raises(myoloop.MyoloopError, match="seconds must be from"):
        AdaptationSettings(**fields)
