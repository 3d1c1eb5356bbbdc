from dataclasses import replace

import numpy as np
import pytest

from myoloop import MyoloopError
from myoloop.segments import Segment
from myoloop.training.examples import label_order, make_examples
from myoloop.training.folds import repetition_folds
from tests.simulated import bundle, subject


def examples(segments=None, **options):
    return make_examples(segments or subject().train, bundle().front_end, 4, **options)


def test_a_repetition_stays_in_one_fold_with_its_neighbours():
    segments = [Segment(None, "a", repetition, day) for day in "xy" for repetition in (1, 1, 2, 3)]
    assert repetition_folds(segments, 3).tolist() == [0, 0, 0, 1, 1, 1, 2, 2]


@pytest.mark.parametrize("spec", ["WAMP", "LOGCOV(reference=true)"])
def test_fitted_features_have_not_seen_the_validation_fold(spec):
    gains = np.arange(1, 7, dtype=np.float32)
    louder = [
        replace(s, samples=s.samples * gains) if s.repetition == 0 else s for s in subject().train
    ]
    plain, changed = examples(), examples(louder)
    train = plain.fold != 0
    np.testing.assert_array_equal(
        plain.features([spec], 0)[train], changed.features([spec], 0)[train]
    )
    assert not np.array_equal(plain.features([spec])[train], changed.features([spec])[train])


def test_windows_over_a_missing_sample_are_left_out():
    first, *others = subject().train
    samples = first.samples.copy()
    samples[700, 3] = np.nan
    segments = [replace(first, samples=samples), *others]
    assert len(examples(segments).y) == len(examples().y) - 4
    assert len(examples(segments, channels=[0, 1]).y) == len(examples().y)


def test_weights_repeat_and_thin_windows():
    weighted = examples(weights=np.array([2.0, 1 / 3] + [1.0] * 14))
    assert np.bincount(weighted.stretch)[:3].tolist() == [54, 9, 27]


def test_long_recordings_are_thinned():
    assert 100 < len(examples(max_windows=200).y) <= 200


def test_a_lone_repetition_is_validated_in_halves():
    lone = examples([s for s in subject().train if s.repetition == 0])
    assert np.bincount(lone.fold).tolist() == [48, 48]


def test_a_label_without_enough_signal_is_named():
    cut = [replace(s, samples=s.samples[:150]) if s.label == "open" else s for s in subject().train]
    with pytest.raises(MyoloopError, match="'open' has too little"):
        examples(cut)


def test_labels_sort_as_people_count():
    assert label_order([Segment(None, x, 0) for x in ("10", "b", "2", "a")]) == (
        "2",
        "10",
        "a",
        "b",
    )
