"""Bringing channels that were sampled at different rates to one."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from myoloop.recordings.columns.column_kind import ColumnKind
from myoloop.recordings.columns.roles import FIELD_ROLES, column_titles
from myoloop.recordings.names import listing
from myoloop.recordings.source import Source
from myoloop.recordings.table import Column, Table

_MOST_FACTOR = 1000


def at_one_rate(
    table: Table, kinds: Sequence[ColumnKind], channels: Sequence[int], source: Source
) -> Table:
    """``table`` with its channels, labels and the like at the rate of the fastest channel."""
    columns, rates = list(table.columns), {table.columns[index].rate_hz for index in channels}
    if rates == {None}:
        return table
    target, warnings = max(rate or 0.0 for rate in rates), []
    if len(rates) > 1:
        titles = column_titles(columns)
        groups = {
            rate: listing((titles[i] for i in channels if columns[i].rate_hz == rate), 16)
            + (f" at {rate:g} Hz" if rate else " at an unknown rate")
            for rate in sorted(rates, key=lambda rate: rate or 0)
        }
        if not all(rate and rate > target / _MOST_FACTOR for rate in rates):
            raise source.error(
                f"the channels have different rates: {'; '.join(groups.values())}. Name those of "
                "one rate in channels (--channels).",
                code="ambiguous_file",
            )
        slower = "; ".join(text for rate, text in groups.items() if rate != target)
        warnings.append(f"resampled to the {target:g} Hz of the fastest channel: {slower}")
    n_rows = min(len(columns[i].values) for i in channels if (columns[i].rate_hz or 0) == target)
    source.check_memory(8 * n_rows * len(channels) * len(warnings))
    for index, column in enumerate(columns):
        if not column.rate_hz or not target or column.rate_hz == target:
            continue
        ratio = column.rate_hz / target
        if index in channels:
            columns[index] = replace(_resampled(column, ratio, n_rows), rate_hz=target)
        elif kinds[index].role in FIELD_ROLES and len(column.values):
            rows = np.minimum((np.arange(n_rows) * ratio).astype(int), len(column.values) - 1)
            columns[index] = replace(column, values=column.values[rows], rate_hz=target)
    return replace(table, columns=columns, warnings=[*table.warnings, *warnings])


def _resampled(column: Column, ratio: float, n_rows: int) -> Column:
    from scipy.signal import resample_poly

    values = np.asarray(column.values, np.float64)[: int(n_rows * ratio) + 64]
    if not (known := np.isfinite(values)).any():
        return column
    offset = values[known].mean()  # the filter's ripple would turn an offset into a tone
    down, up = Fraction(ratio).limit_denominator(10 * _MOST_FACTOR).as_integer_ratio()
    signal = resample_poly(values - offset, up, down, padtype="edge") + offset
    return replace(column, values=signal[:n_rows].astype(np.float32))
