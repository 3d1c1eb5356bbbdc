"""Checks on what a gateway sends, made once at the decoder's boundary."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from myoloop._core.arrays import Mask, Signal
from myoloop._core.errors import MyoloopError


def checked_samples(samples: Any, n_channels: int) -> Signal:
    """``samples`` as float32, shape (n_samples, n_channels). ``None`` becomes NaN."""
    if not (type(samples) is np.ndarray and samples.dtype == np.float32):
        samples = _as_float32(samples, n_channels)
    if samples.ndim == 2 and samples.shape[1] == n_channels:
        return np.ascontiguousarray(samples)
    if samples.shape == (0,):
        return np.empty((0, n_channels), np.float32)
    if samples.ndim != 2:
        raise MyoloopError(
            f"samples must be rows in time with one column per channel, got shape {samples.shape}",
            "invalid_samples",
        )
    rows, columns = samples.shape
    hint = (
        f" There are {rows} rows, so the samples look transposed: send one row per instant."
        if rows == n_channels
        else " Always send all channels, and switch some off with channel_mask."
    )
    raise MyoloopError(
        f"expected {n_channels} channels, found {columns}.{hint}", "wrong_channel_count"
    )


def in_channel_order(samples: Any, names: Sequence[str]) -> Any:
    """A data frame that has a column for each channel, as those columns. Anything else as it is."""
    columns = list(samples.columns) if hasattr(samples, "iloc") and samples.ndim == 2 else []
    is_named = columns and all(columns.count(name) == names.count(name) == 1 for name in names)
    return samples[list(names)] if is_named else samples


def checked_mask(mask: Any, n_channels: int) -> Mask:
    """``mask`` as a tuple of booleans. ``None`` means every channel."""
    if mask is None:
        return (True,) * n_channels
    entries = mask.tolist() if isinstance(mask, np.ndarray) else mask
    if not isinstance(entries, Sequence) or not all(_is_flag(entry) for entry in entries):
        raise MyoloopError(
            "channel_mask must be a list with true (use) or false (leave out) for each channel",
            "invalid_mask",
        )
    if len(entries) != n_channels:
        raise MyoloopError(
            f"channel_mask must have {n_channels} entries, one per channel, got {len(entries)}",
            "wrong_mask_length",
        )
    return tuple(bool(entry) for entry in entries)


def _is_flag(entry: object) -> bool:
    return isinstance(entry, int | np.integer | np.bool_) and entry in (0, 1)


def _as_float32(samples: Any, n_channels: int) -> Signal:
    try:
        with np.errstate(over="ignore"):  # a value too large for float32 counts as missing
            return np.asarray(samples, dtype=np.float32)
    except (TypeError, ValueError, OverflowError) as error:
        raise MyoloopError(_first_defect(samples, n_channels), "invalid_samples") from error


def _first_defect(samples: Any, n_channels: int) -> str:
    for index, row in enumerate(samples if isinstance(samples, Sequence | np.ndarray) else ()):
        if isinstance(row, str) or not isinstance(row, Sequence | np.ndarray):
            return f"samples, row {index}: expected a list of {n_channels} numbers"
        if len(row) != n_channels:
            return f"samples are ragged: row {index} has {len(row)} values, expected {n_channels}"
        for channel, value in enumerate(row):
            if value is not None and not isinstance(value, int | float | np.number):
                return f"samples, row {index}, channel {channel}: expected a number or null"
    return "samples must be rows of numbers, with null for a missing one"
