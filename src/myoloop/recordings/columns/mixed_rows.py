"""Logs in which several sensors take turns, and a column says whose each row is."""

from dataclasses import replace

import numpy as np

from myoloop.recordings.columns.headings import named_role
from myoloop.recordings.names import counted, listing
from myoloop.recordings.table import Coded, Table, run_starts

_MOST_SENSORS = 8
_LONGEST_TURN = 20


def only_emg_rows(table: Table) -> Table:
    """``table`` without the rows that are marked as another sensor's."""
    for index, column in enumerate(table.columns):
        tags = column.values
        if not isinstance(tags, Coded) or not 1 < len(tags.names) <= _MOST_SENSORS:
            continue
        said = [code for code, name in enumerate(tags.names) if named_role(name) == "emg"]
        if len(said) != 1 or _LONGEST_TURN * len(run_starts(tags.codes)) < len(tags):
            continue
        rows = np.flatnonzero(tags.codes == said[0])
        others = listing(name for code, name in enumerate(tags.names) if name and code != said[0])
        guess = f"{counted(len(tags) - len(rows), 'row')} marked {others} are left out as not EMG"
        columns = [
            *table.columns[:index],
            replace(column, role="other"),
            *table.columns[index + 1 :],
        ]
        return replace(table, columns=columns, guesses=[*table.guesses, guess]).taken(rows)
    return table
