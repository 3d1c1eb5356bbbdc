from dataclasses import replace

import numpy as np

from myoloop.dsp import Windowing
from myoloop.studies.feature_rows import Rows, centred, held_out_scores
from tests.studies.subjects import RATE, subject


def test_trials_of_unequal_length_give_one_row_each():
    trials = [
        replace(s, samples=s.samples[: 300 + 50 * (n % 3)]) for n, s in enumerate(subject().train)
    ]
    X = Rows(trials, RATE).features(["IEMG"], np.zeros(len(trials), bool))
    np.testing.assert_allclose(X, [np.abs(s.samples).sum(axis=0) for s in trials], rtol=1e-5)


def test_tested_segments_change_no_training_row():
    segments, windowing = subject().train, Windowing(RATE, 100, 100)
    tested = np.arange(len(segments)) >= 8
    louder = [
        replace(s, samples=s.samples * (1 + 99 * out))
        for s, out in zip(segments, tested, strict=True)
    ]
    usual, other = (Rows(own, RATE, windowing) for own in (segments, louder))
    train = ~tested[usual.owner]
    for split, same in ((tested, True), (np.zeros_like(tested), False)):
        a, b = (rows.features(["WAMP"], split)[train] for rows in (usual, other))
        assert np.array_equal(a, b) == same


def test_a_class_that_training_lacks_keeps_its_column_and_never_wins():
    y = np.repeat([0, 1, 2], 4)
    test = (y == 1) | (np.arange(12) == 11)
    scores = held_out_scores("knn", {}, y[:, None] ** 2.0, y, test)
    assert scores.argmax(axis=1).tolist() == [0, 0, 0, 0, 2]


def test_centring_fills_missing_samples():
    assert centred(np.array([[1], [np.nan], [3]], "f")).tolist() == [[-1], [0], [1]]
