"""UCI's "sEMG for Basic Hand movements": ``<grasp>_ch<n>``, each trials x samples."""

import re

import numpy as np

from myoloop.recordings.formats import _matlab
from myoloop.recordings.names import natural
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Coded, Column, Table

NAME = "UCI basic hand"
_VARIABLE = re.compile(r"(cyl|hook|tip|palm|spher|lat)_(ch\d+)")


def claims(source: Source) -> bool:
    return any(map(_VARIABLE.fullmatch, _matlab.variable_names(source)))


def read(source: Source, settings: IngestSettings) -> Table:
    fits = [fit for name in _matlab.variable_names(source) if (fit := _VARIABLE.fullmatch(name))]
    found = _matlab.load(source, [fit[0] for fit in fits])
    channels = sorted({fit[2] for fit in fits}, key=natural)
    trials: list[np.ndarray] = []
    labels, numbers, start = [], [], 0
    for grasp in dict.fromkeys(fit[1] for fit in fits):
        arrays = [np.atleast_2d(found.get(f"{grasp}_{channel}", [])) for channel in channels]
        if len({array.shape for array in arrays}) > 1:
            shapes = ", ".join(f"{c} {a.shape}" for c, a in zip(channels, arrays, strict=True))
            raise source.error(f"the channels differ in shape: {shapes}", f"{grasp}_ch*")
        for number, trial in enumerate(np.stack(arrays, axis=-1), start=1):
            trials.append(trial)
            labels.append((start, start + len(trial), grasp))
            numbers.append((start, start + len(trial), str(number)))
            start += len(trial)
    samples = np.concatenate(trials)
    return Table(
        [
            *(Column(name, samples[:, index], role="emg") for index, name in enumerate(channels)),
            Column("grasp", Coded.from_intervals(start, labels), role="label"),
            Column("trial", Coded.from_intervals(start, numbers), role="repetition"),
        ],
        usual_rate_hz=500.0,
        breaks=[first for first, _, _ in labels[1:]],
    )
