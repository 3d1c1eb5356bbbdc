import numpy as np
import pytest

from myoloop import MyoloopError
from myoloop.segments import Segment
from myoloop.training.protocol_splits import (
    later_half,
    random_splits,
    stratified_folds,
    subject_folds,
)

SHAPE = (3, 5, 2)  # labels, repetitions, and pieces of each repetition
SEGMENTS = [Segment(None, str(label), take) for label, take, _ in np.ndindex(SHAPE)]


def repetitions(mask):
    pieces = mask.reshape(SHAPE)
    assert (pieces[..., 0] == pieces[..., 1]).all(), "a repetition was divided"
    return pieces[..., 0]


def test_stratified_folds_test_each_repetition_once():
    folds = np.array([repetitions(fold) for fold in stratified_folds(SEGMENTS, 5, seed=0)])
    assert (folds.sum(axis=0) == 1).all()
    assert (folds.sum(axis=2) == 1).all()


@pytest.mark.parametrize(("share", "count"), [(0.01, 1), (0.4, 2), (0.99, 4)])
def test_random_splits_leave_each_label_on_both_sides(share, count):
    splits = np.array([repetitions(split) for split in random_splits(SEGMENTS, share, 4, seed=0)])
    assert (splits.sum(axis=2) == count).all()
    assert (splits != splits[0]).any()


def test_the_later_half_is_the_smaller():
    assert (repetitions(later_half(SEGMENTS)) == [0, 0, 0, 1, 1]).all()


def test_subject_folds_keep_subjects_whole():
    subjects = np.repeat(list("abcde"), 3)
    tested = [sorted(set(subjects[fold])) for fold in subject_folds(subjects.tolist(), 2, seed=0)]
    assert sorted(tested[0] + tested[1]) == list("abcde")
    with pytest.raises(MyoloopError, match="6 folds by subject need at least 6 subjects"):
        subject_folds(subjects.tolist(), 6, seed=0)


def test_a_label_with_one_repetition_is_named():
    with pytest.raises(MyoloopError, match="label 'x' has one usable repetition"):
        later_half([*SEGMENTS, Segment(None, "x", 0)])
