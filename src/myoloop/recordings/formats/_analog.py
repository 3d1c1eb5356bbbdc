"""Systems that record any sensor beside the EMG, and give each channel a name and a unit."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from myoloop.recordings.columns.headings import is_voltage, named_role
from myoloop.recordings.names import listing, tidy
from myoloop.recordings.table import Coded, Column, Table


def analog_columns(columns: Iterable[Column]) -> list[Column]:
    """Where some channels are in volts, one in another unit is EMG only if its name says so."""
    named = [replace(c, name=tidy(c.name), unit=tidy(c.unit)) for c in columns]
    if not any(is_voltage(column.unit) for column in named):
        return named
    return [
        c
        if c.role or is_voltage(c.unit) or named_role(c.name, c.unit)
        else replace(c, role="other")
        for c in named
    ]


def without_idle_inputs(table: Table) -> Table:
    """A motion lab saves all of a receiver's inputs. Those without a sensor are exactly zero."""
    inputs = {i for i, c in enumerate(table.columns) if not c.role and is_voltage(c.unit)}
    idle = {index for index in inputs if _is_zero(table.columns[index].values)}
    if not idle or idle == inputs:
        return table
    guess = (
        "exactly zero throughout, and so taken to have no sensor: "
        f"{listing(table.columns[index].name for index in sorted(idle))} "
        "(set channels to keep them)"
    )
    columns = [replace(c, role="other") if i in idle else c for i, c in enumerate(table.columns)]
    return replace(table, columns=columns, guesses=[*table.guesses, guess])


def _is_zero(values: np.ndarray | Coded) -> bool:
    return not isinstance(values, Coded) and not np.any(np.abs(values) > 0)
