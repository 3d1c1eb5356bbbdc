import math

import numpy as np
import pytest

from myoloop import extract_features


def one_window(series, spec):
    milliseconds = 1000 * len(series)
    times = {"sample_rate_hz": 1, "window_ms": milliseconds, "step_ms": milliseconds}
    return extract_features(series, spec, **times).item()


def test_the_logistic_maps_exponent_is_log_two():
    orbit = [0.123]
    for _ in range(2999):
        orbit.append(4 * orbit[-1] * (1 - orbit[-1]))
    assert one_window(orbit, "LYAP(dimension=2)") == pytest.approx(math.log(2), abs=0.03)


def test_white_noises_sample_entropy_is_the_known_one():
    noise = np.random.default_rng(0).normal(size=3000)
    assert one_window(noise, "SAMPEN") == pytest.approx(-math.log(math.erf(0.3 / 2)), abs=0.03)
