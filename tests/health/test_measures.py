from itertools import groupby

import numpy as np
import pytest

from myoloop.health.measures import mains_tones, measure


@pytest.mark.parametrize("offset", [0, -300, 300])
def test_measures_match_their_formulas(offset):
    rng, time = np.random.default_rng(0), np.arange(300) / 1000
    signal = rng.normal(0, 8, 300) + 10 * np.sin(2 * np.pi * 60 * time)
    raw = (np.clip(np.round(signal), -9, 9) + offset).astype(np.float32)[:, None]
    filtered = rng.standard_normal((300, 1), np.float32)
    found = measure(raw, filtered, mains_tones(1000, 200, ()), np.zeros(1, np.float32), 100)[1, 0]
    x, y = raw[100:, 0].astype(float), filtered[100:, 0]
    expected = {
        "level": np.abs(y[3:]).mean(),
        "middle": np.abs(np.diff(y)[1:-1]).mean(),
        "high": np.abs(np.diff(y, 3)).mean(),
        "low": np.abs(y.reshape(8, -1).mean(axis=1)).mean(),
        "rms": np.sqrt(np.mean(y[3:] ** 2)),
        "absent": 0,
        "run": max(len(list(run)) for _, run in groupby(x)),
        "range": 18,
        "rails": np.mean(np.abs(x - offset) == 9),
        "power": x.var(),
        "hum_power": 2 * np.abs(np.fft.rfft(x)[12] / 200) ** 2,
    }
    assert dict(zip(found.dtype.names, found, strict=True)) == pytest.approx(expected, rel=1e-4)


def test_a_signal_of_another_width_is_refused_rather_than_read_out_of_bounds():
    signal = np.zeros((200, 2), np.float32)
    with pytest.raises(ValueError, match="number of channels"):
        measure(signal, signal, mains_tones(1000, 200, ()), np.zeros(3, np.float32), 50)
