import numpy as np
import pytest

from myoloop.dsp.onsets import active_span


def trial(start, stop):
    samples = np.random.default_rng(0).normal(size=(3000, 2)).astype(np.float32)
    samples[start:stop] *= 10
    return samples


@pytest.mark.parametrize(("start", "stop"), [(700, 3000), (0, 1800), (900, 2100)])
@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-6, 0), (4, 2048)])
def test_finds_the_burst_in_any_unit(start, stop, unit, offset):
    span = active_span(trial(start, stop) * unit + offset, 1000)
    assert (span.start, span.stop) == pytest.approx((start, stop), abs=50)


def test_a_spike_or_a_missing_sample_is_no_onset():
    samples = trial(1500, 3000)
    samples[300], samples[600] = 100, np.nan
    assert active_span(samples, 1000).start == pytest.approx(1500, abs=50)


@pytest.mark.parametrize("samples", [trial(0, 3000), np.zeros((3000, 2)), trial(50, 90)[:100]])
def test_a_steady_flat_or_short_trial_is_kept_whole(samples):
    assert active_span(samples, 1000) == slice(0, len(samples))
