"""The checks that every feature must pass."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from myoloop import MyoloopError, extract_features
from myoloop.dsp.windows import Windowing
from myoloop.features import expand, fit_extractor, is_fitted, load_extractor
from myoloop.features.table import FEATURES, GROUPS
from tests.features.references import OF_ALL_CHANNELS, OF_ONE_CHANNEL, reference
from tests.features.signals import WINDOWING, emg

WITH_A_FORMULA = [*OF_ONE_CHANNEL, *OF_ALL_CHANNELS]
TANGENT_SPACES = ("LOGCOV(diff=1, reference=true)", "LOGCOV(band=low+high, reference=true)")
SPECS = list(dict.fromkeys([*FEATURES, *WITH_A_FORMULA, *TANGENT_SPACES]))
every_feature = pytest.mark.parametrize("spec", SPECS)


def test_every_feature_has_a_formula():
    assert set(FEATURES) - set(WITH_A_FORMULA) == {"LOGCOV"}  # see test_covariance.py


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("spec", WITH_A_FORMULA)
@pytest.mark.parametrize(("length", "step"), [(200, 100), (75, 17), (64, 70)])
def test_values_agree_with_the_formula(spec, length, step):
    samples = emg(length + 2 * step, 3)
    values = extract_features(samples, spec, sample_rate_hz=1000, window_ms=length, step_ms=step)
    expected = [reference(spec, samples[k * step : k * step + length]) for k in range(3)]
    assert_allclose(values, expected, rtol=2e-4, atol=3e-5 * np.abs(expected).max())


@pytest.mark.parametrize(
    "spec", ["WL", "KURT", "LS", "AR(order=10)", "AR(order=6, method=levinson)", "MNF", "WPT"]
)
def test_whole_trials_with_an_offset_keep_their_accuracy(spec):
    trial = emg(3000, 2) + np.float32(5)
    values = extract_features(trial, spec, sample_rate_hz=1000, window_ms=3000, step_ms=3000)
    assert_allclose(values[0], reference(spec, trial), rtol=3e-4, atol=1e-4)


@every_feature
def test_finite_on_flat_tiny_and_huge_signals(spec):
    samples = emg(160, 9)
    samples[:, 0], samples[:, 1], samples[:, 2] = 0, 127.5, np.arange(160)
    samples[:, 3] = np.arange(160) == 99
    samples[:, 4:8] *= np.array([1e-12, 1e-20, 1e-42, 1e14], np.float32)
    for training in (emg(160, 9), samples, 0 * samples):
        extractor = fit_extractor([spec], [training], WINDOWING)
        for signal in (samples, 0 * samples, 0 * samples + 3, emg(160, 9) * np.float32(1e-25)):
            assert np.isfinite(extractor(signal)).all()


@every_feature
@pytest.mark.parametrize("windowing", [WINDOWING, Windowing(1000.0, 75, 17)])
def test_a_window_is_independent_of_the_others(spec, windowing):
    samples = emg(windowing.span(0, 31).stop)
    extractor = fit_extractor([spec], [samples], windowing)
    together = extractor(samples)
    assert together.shape == (31, len(extractor.columns))
    for first, stop in [(0, 1), (1, 2), (30, 31), (3, 14)]:
        assert_array_equal(extractor(samples[windowing.span(first, stop)]), together[first:stop])
    tenth = windowing.span(10, 11)
    samples[: tenth.start], samples[tenth.stop :] = np.nan, 1e6
    assert_array_equal(extractor(samples)[10], together[10])


@every_feature
def test_blind_to_masked_channels(spec):
    clean, kept = emg(400), [0, 2, 3, 5, 6, 7, 9]
    spoilt = clean.copy()
    spoilt[:, [1, 4, 8]] = np.nan, np.inf, 1e30
    extractor = fit_extractor([spec], [spoilt], WINDOWING, kept)
    assert_array_equal(extractor(spoilt), fit_extractor([spec], [clean], WINDOWING, kept)(clean))
    assert {channel for column in extractor.columns for channel in column.channels} == set(kept)


@pytest.mark.parametrize("spec", WITH_A_FORMULA)
def test_masking_only_deletes_columns(spec):
    samples, kept = emg(400), {1, 2, 4, 8, 9}
    whole, part = (fit_extractor([spec], [samples], WINDOWING, c) for c in (None, kept))
    left = [k for k, column in enumerate(whole.columns) if kept.issuperset(column.channels)]
    assert [whole.columns[k] for k in left] == list(part.columns)
    assert_array_equal(whole(samples)[:, left], part(samples))


@pytest.mark.parametrize("spec", [spec for spec in SPECS if "absolute" not in spec])
@pytest.mark.parametrize("unit", [2.0**-20, 2.0**13])
def test_the_unit_only_shifts_or_scales_a_column(spec, unit):
    plain, scaled = (
        fit_extractor([spec], [samples], WINDOWING)(samples).astype(float)
        for samples in (emg(1000, 3), emg(1000, 3) * np.float32(unit))
    )
    plain, scaled = ((v - v.mean(axis=0)) / v.std(axis=0) for v in (plain, scaled))
    assert_allclose(scaled, plain, atol=2e-3, equal_nan=False)


@every_feature
def test_the_shortest_windows_work_or_are_refused_by_name(spec):
    for length in (4, 5, 7):
        try:
            values = fit_extractor([spec], [emg(60)], Windowing(1000.0, length, 3))(emg(60))
        except MyoloopError as error:
            assert str(error).startswith(spec)
        else:
            assert np.isfinite(values).all()


@every_feature
def test_is_fitted_says_whether_training_matters(spec):
    one, other = (fit_extractor([spec], [k * emg(400)], WINDOWING) for k in (1, 3))
    assert is_fitted(spec) == (not np.array_equal(one(emg(400)), other(emg(400))))


def test_features_together_equal_features_alone_also_when_stored():
    samples = emg(400)
    together = load_extractor(*fit_extractor(SPECS, [samples], WINDOWING).export())
    alone = [fit_extractor([spec], [samples], WINDOWING)(samples) for spec in expand(SPECS)]
    assert_array_equal(together(samples), np.hstack(alone))
    assert len({column.name for column in together.columns}) == together.n_columns


@every_feature
def test_columns_grow_no_faster_than_the_channels(spec):
    some, many = (fit_extractor([spec], [emg(200, n)], WINDOWING).n_columns for n in (80, 160))
    assert many <= 2 * some


def test_the_manual_names_every_feature_option_and_group():
    manual = (Path(__file__).parents[2] / "docs" / "features.md").read_text(encoding="utf-8")
    options = {option for feature in FEATURES.values() for option in feature.options}
    assert {*FEATURES, *GROUPS, *options} - set(re.findall(r"\w+", manual)) == set()
