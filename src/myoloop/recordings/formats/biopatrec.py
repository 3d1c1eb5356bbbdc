"""BioPatRec's ``recSession`` (Ortiz-Catalan, Brånemark and Håkansson 2013).

``tdata`` is samples x channels x movements. Each movement is ``nR`` rounds of ``cT`` seconds of
contraction and ``rT`` seconds of rest. The pauses give the label "Rest".
"""

import numpy as np

from myoloop.recordings.formats import _matlab
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Coded, Column, Table, matrix_columns

NAME = "BioPatRec"
_REST = "Rest"
_FIELDS = ("tdata", "sF", "cT", "rT", "nR", "mov")


def claims(source: Source) -> bool:
    return "recSession" in _matlab.variable_names(source)


def read(source: Source, settings: IngestSettings) -> Table:
    session = _matlab.load(source, ["recSession"])["recSession"]
    if missing := [name for name in _FIELDS if name not in session]:
        raise source.error(f"it has no {', '.join(missing)}", "recSession")
    movements = [str(name) for name in np.atleast_1d(session["mov"])]
    data = np.asarray(session["tdata"])
    if data.ndim == 0 or (len(movements) > 1 and data.shape[-1] != len(movements)):
        raise source.error(
            f"tdata has shape {data.shape}, but mov names {len(movements)} movements", "recSession"
        )
    data = data.reshape(len(data), -1, len(movements))
    rate, length = float(session["sF"]), len(data)
    contraction, pause = float(session["cT"]) * rate, float(session["rT"]) * rate
    # The user's name for rest is taken, unless it is one of the movements.
    rest = settings.rest_label if settings.rest_label not in (None, *movements) else _REST
    labels, rounds = [], []
    for index, movement in enumerate(movements):
        for turn in range(min(int(session["nR"]), length)):
            edges = turn * (contraction + pause) + np.array([0, contraction, contraction + pause])
            start, relax, stop = index * length + np.minimum(edges.round(), length).astype(int)
            labels += [(start, relax, movement), (relax, stop, str(rest))]
            rounds.append((start, stop, str(turn + 1)))
    samples = np.ascontiguousarray(data.transpose(2, 0, 1), np.float32).reshape(-1, data.shape[1])
    planned = int(session["nR"]) * (contraction + pause)
    misfit = f"nR, cT and rT make {planned / rate:g} s, but each movement has {length / rate:g} s"
    return Table(
        [
            *matrix_columns(samples, "emg"),
            Column("mov", Coded.from_intervals(len(samples), labels), role="label"),
            Column("round", Coded.from_intervals(len(samples), rounds), role="repetition"),
        ],
        sample_rate_hz=rate,
        breaks=range(length, len(samples), length),
        rest_label=rest,
        envelope=False,
        warnings=[misfit] * (abs(planned - length) > max(pause, 1)),
    )
