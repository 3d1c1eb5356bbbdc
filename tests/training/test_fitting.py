import numpy as np
import pytest
from scipy.special import softmax

from myoloop.training.fitting import Validation


@pytest.mark.parametrize("temperature", [0.01, 1, 40])
def test_calibration_recovers_the_true_temperature(temperature):
    rng = np.random.default_rng(0)
    logits = rng.normal(0, 3, (6000, 5))
    y = (softmax(logits, axis=1).cumsum(axis=1) > rng.random((6000, 1))).argmax(axis=1)
    assert Validation(logits * temperature, y).temperature() == pytest.approx(temperature, rel=0.1)


def test_a_flawless_validation_is_confident_but_not_certain():
    y = np.arange(200) % 3
    scores = np.eye(3)[y] + np.random.default_rng(0).normal(0, 0.1, (200, 3))
    confidence = softmax(scores / Validation(scores, y).temperature(), axis=1).max(axis=1)
    assert 0.99 < confidence.mean() < 0.9999
