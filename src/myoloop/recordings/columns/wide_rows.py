"""Rows that hold several samples of every channel, as armbands send them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myoloop._core.arrays import FloatArray, IntArray
from myoloop.recordings.columns.column_kind import UNMARKED, ColumnKind
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Column, Table

_FEWEST_COLUMNS, _FEWEST_SAMPLES, _FEWEST_ROWS = 12, 3, 32
_PROBE_ROWS = 2000


def unfolded(
    table: Table, kinds: Sequence[ColumnKind], source: Source, settings: IngestSettings
) -> tuple[Table, Sequence[ColumnKind], int]:
    """``table`` with one sample in each row, its columns' kinds, and how many a row held."""
    columns, asked = table.columns, settings.samples_per_row
    found = [i for i, kind in enumerate(kinds) if kind.role == "emg"]
    if asked == 1 or (not asked and (settings.channels or len(found) < _FEWEST_COLUMNS)):
        return table, kinds, 1
    plain = all(columns[i].role is None and columns[i].rate_hz is None for i in found)
    if not asked and (not plain or table.n_rows < _FEWEST_ROWS):
        return table, kinds, 1
    options: list[tuple[list[int], int | None]] = [(found, None)]
    for end in (-1, 0) if len(found) > 1 else ():  # a file of one movement has one label
        values = np.asarray(columns[found[end]].values)
        if np.nanmin(values) == np.nanmax(values) and not values[0] % 1:
            options.insert(0, ([i for i in found if i != found[end]], found[end]))
    for signal, label in options:
        places, sure = _arrangement(table, signal, asked)
        if places is not None and not sure:
            guess = (
                f"the columns' levels repeat, so each row may hold {len(places)} samples (set "
                "samples_per_row if it does)"
            )
            return replace(table, guesses=[*table.guesses, guess]), kinds, 1
        if places is not None:
            source.check_memory(16 * table.n_rows * len(places) * len(columns) // len(signal))
            is_label = settings.label_column is None and all(k.role != "label" for k in kinds)
            kind = ColumnKind("label" if is_label else "other", "it has one value throughout", True)
            kinds = [kind if index == label else each for index, each in enumerate(kinds)]
            return _rearranged(table, kinds, np.array(signal)[places], bool(asked))
    if asked:
        raise source.error(
            f"samples_per_row is {asked}, but its {len(found)} columns of signal do not divide by "
            "that",
            code="ambiguous_file",
        )
    return table, kinds, 1


def _arrangement(
    table: Table, signal: Sequence[int], asked: int | None
) -> tuple[IntArray | None, bool]:
    """Which column holds what, in shape (samples per row, channels), and if that is sure.

    The columns of one channel have the same level, to within chance, where channels differ.
    """
    width = len(signal)
    counts = [asked] if asked else range(width // 2, _FEWEST_SAMPLES - 1, -1)
    order = np.arange(width)
    ways = [
        way
        for count in counts
        if width and width % count == 0
        for way in (order.reshape(count, -1), order.reshape(-1, count).T)
    ]
    if not ways:
        return None, False
    start = max(0, (table.n_rows - _PROBE_ROWS) // 2)
    rows = np.array([table.columns[i].values[start : start + _PROBE_ROWS] for i in signal], float)
    rows = rows[:, np.isfinite(rows).all(axis=0)]
    if rows.shape[1] < _FEWEST_ROWS:
        return (ways[0] if asked else None), True
    rows -= rows.mean(axis=1, keepdims=True)
    sizes = np.abs(rows).mean(axis=1)
    levels = np.log(sizes + 1e-3 * sizes.max() + 1e-300)

    def scatter(way: IntArray) -> float:
        return float(levels[way].std(axis=0, ddof=1).mean())

    if asked:
        return (ways[1] if 2 * scatter(ways[1]) < scatter(ways[0]) else ways[0]), True
    limit = min(2 / np.sqrt(rows.shape[1]), levels.std() / 3)
    if not any(scatter(way) < limit for way in ways):
        return None, False
    # Hum can make odd and even samples differ a little. The fewest channels that nearly fit win.
    least = min(map(scatter, ways))
    best = next(way for way in ways if scatter(way) <= max(1.5 * least, levels.std() / 4))
    return best, _runs_on(rows, best)


def _runs_on(rows: FloatArray, way: IntArray) -> bool:
    """Whether the last sample of a row leads into the next row as it does into its neighbours.

    The columns of an electrode grid may have regular levels too, but fail this.
    """

    def correlation(a: FloatArray, b: FloatArray) -> float:
        scale = np.sqrt((a * a).sum(axis=-1) * (b * b).sum(axis=-1))
        return float(np.mean((a * b).sum(axis=-1) / np.where(scale > 0, scale, 1)))

    within = correlation(rows[way[:-1]], rows[way[1:]])
    across = correlation(rows[way[-1], :-1], rows[way[0], 1:])
    down = correlation(rows[:, :-1], rows[:, 1:])
    return abs(within - across) < 0.15 and abs(down) < abs(within) + 0.15


def _rearranged(
    table: Table, kinds: Sequence[ColumnKind], places: IntArray, asked: bool
) -> tuple[Table, list[ColumnKind], int]:
    """The channels take the place of the first sample. The other columns keep their numbers."""
    count = len(places)
    longer = replace(table, columns=[c for i, c in enumerate(table.columns) if i not in places])
    longer = longer.taken(np.repeat(np.arange(table.n_rows), count))
    others = iter(longer.columns)
    merged = {own[0]: own for own in places.T.tolist()}
    columns, new_kinds = [], []
    for index, (column, kind) in enumerate(zip(table.columns, kinds, strict=True)):
        if index in merged:
            values = np.column_stack([np.asarray(table.columns[i].values) for i in merged[index]])
            columns.append(Column("", values.ravel(), column.unit))
            new_kinds.append(ColumnKind("emg", UNMARKED))
        elif index not in places:
            columns.append(replace(next(others), number=index))
            new_kinds.append(kind)
    guess = (
        f"each row holds {count} samples of {len(merged)} channels (set samples_per_row if that is "
        "wrong)"
    )
    guesses = [*table.guesses, *[guess] * (not asked)]
    return replace(longer, columns=columns, guesses=guesses), new_kinds, count
