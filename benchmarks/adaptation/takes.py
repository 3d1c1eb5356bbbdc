"""The sets' takes, played in a shuffled order as one stream."""

import gzip
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import myoloop
from benchmarks import corpora
from myoloop._core.arrays import Signal
from myoloop.decoding import Decoder
from myoloop.segments import Segment
from myoloop.training.metrics import Evaluation, score_decisions

_CUE_LEAD, _CUE_TAIL = 200, 60  # samples of a Myo cue in which the arm may not have followed yet


@dataclass(frozen=True)
class Take:
    """Unbroken ``parts``: one contraction, with the pause before it if that was recorded.

    The first and last ``unsure`` samples of each part are played, but neither scored nor taught.
    """

    parts: tuple[Segment, ...]
    unsure: tuple[int, int] = (0, 0)

    @property
    def repetition(self) -> int:
        return self.parts[-1].repetition


def people(name: str) -> list[str]:
    if name == "myo-readings":
        return corpora.subject_names(name)
    return sorted((p.name for p in (corpora.data_folder() / name).iterdir() if p.is_dir()), key=int)


def read_npz(name: str) -> tuple[list[Take], float]:
    """The takes and the sample rate. A file with no repetitions is unbroken, and starts at rest."""
    with np.load(corpora.data_folder() / f"{name}.npz") as file:
        parts = _runs(file["emg"], file["labels"], file.get("repetition", 0))
        takes = [Take((part,)) for part in parts] if "repetition" in file else _paired(parts)
        return takes, float(file["fs"])


def read_myo(person: str, session: int) -> list[Take]:
    """Each movement's file alternates with rest. Garbled rows are skipped."""
    takes = []
    for movement in range(1, 8):
        path = corpora.folder("myo-readings") / f"{person}-{session}" / f"{movement}.txt.gz"
        with gzip.open(path, "rt", errors="replace") as lines:
            rows = [line.strip().split(",") for line in lines]
        table = np.array(
            [r for r in rows if len(r) == 9 and all(v.lstrip("-").isdecimal() for v in r)], int
        )
        takes += _paired(_runs(table[:, :8], table[:, 8], 0))
    return [replace(take, unsure=(_CUE_LEAD, _CUE_TAIL)) for take in takes]


def shuffled(takes: Sequence[Take], seed: int = 0) -> list[Take]:
    return [takes[index] for index in np.random.default_rng(seed).permutation(len(takes))]


def played(takes: Sequence[Take]) -> Signal:
    return np.concatenate([part.samples for take in takes for part in take.parts])


def labelled(takes: Sequence[Take], shortest: int = 80) -> list[tuple[str, Signal]]:
    pairs = [
        (part.label, part.samples[take.unsure[0] : len(part.samples) - take.unsure[1]])
        for take in takes
        for part in take.parts
    ]
    return [pair for pair in pairs if len(pair[1]) >= shortest]


def trained(takes: Sequence[Take], rate: float, rest: str = "rest") -> Decoder:
    return myoloop.train(labelled(takes), sample_rate_hz=rate, rest_label=rest)


def scored(decoder: Decoder, takes: Sequence[Take], served: Sequence[Any] = ()) -> Evaluation:
    """One stream of ``takes``, over the windows that lie wholly in the sure part of one label.

    ``served`` are a service's decisions on that stream, to be scored in place of ``decoder``'s.
    """
    decisions, length = served or decoder.stream().push(played(takes)), decoder.windowing.length
    ends = np.array([decision.end_sample for decision in decisions])
    truth, kept, start = [], [], 0
    for take in takes:
        for part in take.parts:
            stop = start + len(part.samples)
            inside = (ends - length >= start + take.unsure[0]) & (ends <= stop - take.unsure[1])
            kept += [decisions[index] for index in np.flatnonzero(inside)]
            truth += [part.label] * inside.sum()
            start = stop
    return score_decisions(truth, kept, decoder)


def _runs(emg: np.ndarray, labels: np.ndarray, repetitions: np.ndarray | int) -> list[Segment]:
    changes = (labels[1:] != labels[:-1]) | (np.diff(np.broadcast_to(repetitions, len(emg))) != 0)
    cuts, counts, parts = np.flatnonzero(changes) + 1, Counter[str](), []
    for samples, label in zip(np.split(emg, cuts), map(str, labels[[0, *cuts]]), strict=True):
        counts[label] += 1
        parts.append(Segment(np.ascontiguousarray(samples, np.float32), label, counts[label]))
    return parts


def _paired(parts: Sequence[Segment]) -> list[Take]:
    return [Take(pair) for pair in zip(parts[::2], parts[1::2], strict=False)]
