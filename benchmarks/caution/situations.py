"""What is taught and what is played in each situation, for one person at a time."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from benchmarks import corpora
from myoloop._core.arrays import Signal
from myoloop.recordings.names import natural
from myoloop.segments import IGNORED, Device, Segment, SubjectData

Takes = Sequence[Segment]
"""Played end to end on one stream."""

DEVELOPMENT = {
    "3dc": ("1", "3", "5", "7"),
    "daily-life": ("1", "3", "5", "7"),
    "effort": ("1", "3"),
    "electrode-shift": ("0", "2", "4", "6", "8"),
    "thirty-days": ("1",),
    "prosthesis-electrodes": ("1",),
    "myo-readings": ("10000", "19999", "40052", "46666", "64917"),
    "biopatrec-forearm": ("1", "3", "5"),
}
"""The people on whom the settings were chosen."""

_LEFT_OUT = (("1", "3", "9", "10"), ("2", "5", "6", "8"))
_GESTURES = ("flexion", "extension", "open", "close", "rest")
_ACTIVITIES = ("walk", "type", "write", "phone")
_TAUGHT_S = 15


@dataclass(frozen=True, eq=False)
class Trial:
    """One training, and the streams that are played to it, by what they show."""

    data: SubjectData
    streams: Mapping[str, Sequence[Takes]]


def people(corpus: str, development: bool) -> list[str]:
    if corpus in corpora.SETTINGS:
        names = corpora.subject_names(corpus)
    else:
        names = sorted((p.name for p in (corpora.data_folder() / corpus).iterdir()), key=natural)
    return [name for name in names if (name in DEVELOPMENT.get(corpus, ())) == development]


def _untaught(person: str) -> Iterator[Trial]:
    (data,) = corpora.load("3dc", [person])
    for left_out in _LEFT_OUT:
        train = tuple(s for s in data.train if s.label not in left_out)
        streams = {"untaught": _apart(data.heldout), "untaught, joined": [_in_turn(data.heldout)]}
        yield Trial(replace(data, train=train), streams)


def _daily_life(person: str) -> Iterator[Trial]:
    days = [
        [s for s in _takes("daily-life", person, d) if s.label in _GESTURES]
        for d in ("day1", "day2")
    ]
    train, later = ([s for s in days[0] if (s.repetition > 13) == side] for side in (False, True))
    whole = [_takes("daily-life", person, f"activities/{name}")[0] for name in _ACTIVITIES]
    cut = _TAUGHT_S * 200
    heads = [replace(s, samples=s.samples[:cut], label=IGNORED) for s in whole]
    tails = [replace(s, samples=s.samples[cut:]) for s in whole]
    gestures = {"gestures": _apart(later), "next day": _apart(days[1])}
    yield Trial(_subject(person, train, 200), {**gestures, "activities": _apart(whole)})
    taught = {f"{name}, taught": streams for name, streams in gestures.items()}
    yield Trial(
        _subject(person, train + heads, 200), {**taught, "activities, taught": _apart(tails)}
    )
    for head, tail in zip(heads, tails, strict=True):
        others = [s for s in heads if s is not head]
        yield Trial(_subject(person, train + others, 200), {"activities, others taught": [[tail]]})


def _effort(person: str) -> Iterator[Trial]:
    played = [_takes("effort", person, name) for name in ("20", "30", "80", "max")]
    yield Trial(_subject(person, _takes("effort", person, "50"), 1000), {"effort": played})


def _electrode_shift(person: str) -> Iterator[Trial]:
    takes = partial(_takes, "electrode-shift", person)
    played = [takes(f"trial{number}") for number in (1, 2, 3, 4)]
    yield Trial(_subject(person, takes("training"), 200), {"turned": played})


def _thirty_days(person: str) -> Iterator[Trial]:
    first, *later = (_takes("thirty-days", person, f"day{day:02}") for day in range(1, 31))
    yield Trial(_subject(person, first, 200), {"later days": later})


def _onsets(person: str) -> Iterator[Trial]:
    """The last third of each movement's repetitions, with the rest before each, stays unbroken."""
    for name in ("day1_posture1", "day2_posture1", "day3_posture1"):
        takes, counts = _takes("prosthesis-electrodes", person, name), Counter[str]()
        totals, train = Counter(take.label for take in takes), []
        played: dict[str, list[Segment]] = {}
        for before, take in pairwise(takes):
            if take.label != "rest":
                counts[take.label] += 1
                pair = [before, take] if before.label == "rest" else [take]
                if counts[take.label] > round(totals[take.label] * 2 / 3):
                    played.setdefault(take.label, []).extend(pair)
                else:
                    train += [replace(s, repetition=counts[take.label]) for s in pair]
        yield Trial(_subject(person, train, 500, envelope=True), {"onsets": list(played.values())})


def _held_out(corpus: str, person: str) -> Iterator[Trial]:
    (data,) = corpora.load(corpus, [person])
    streams = {corpus: _apart(data.heldout)}
    if corpus in ("3dc", "myo-readings"):
        takes = _in_turn(data.heldout)[:22]
        shuffle = np.random.default_rng(0).permutation(data.device.n_channels)
        changes: dict[str, Callable[[Signal], Signal]] = {
            "a thousandth": lambda x: x / 1000,
            "a thousand times": lambda x: x * 1000,
            "gain 4": lambda x: x * 4,
            "reversed": lambda x: x[:, ::-1],
            "shuffled": lambda x: x[:, shuffle],
        }
        for name, change in changes.items():
            streams[f"{corpus}, {name}"] = [[replace(s, samples=change(s.samples)) for s in takes]]
    yield Trial(data, streams)


_LAB = ("3dc", "myo-readings", "biopatrec-forearm", "biopatrec-lower-limb")
SITUATIONS: dict[str, tuple[str, Callable[[str], Iterator[Trial]]]] = {
    "untaught": ("3dc", _untaught),
    "daily-life": ("daily-life", _daily_life),
    "effort": ("effort", _effort),
    "electrode-shift": ("electrode-shift", _electrode_shift),
    "thirty-days": ("thirty-days", _thirty_days),
    "onsets": ("prosthesis-electrodes", _onsets),
    **{corpus: (corpus, partial(_held_out, corpus)) for corpus in _LAB},
}
"""Each situation's set of recordings, and its trials."""


def _takes(corpus: str, person: str, name: str) -> list[Segment]:
    """A file's runs of one label and repetition. A file without labels is one take of its name."""
    with np.load(corpora.data_folder() / corpus / person / f"{name}.npz") as arrays:
        samples = arrays["emg"].astype(np.float32)
        labels = arrays.get("labels", np.full(len(samples), name))
        numbers = arrays.get("repetition", np.zeros(len(samples), int))
    cuts = 1 + np.flatnonzero((labels[1:] != labels[:-1]) | (numbers[1:] != numbers[:-1]))
    parts = zip(np.split(samples, cuts), [0, *cuts], strict=True)
    return [Segment(part, str(labels[start]), int(numbers[start])) for part, start in parts]


def _subject(person: str, train: Takes, rate: float, envelope: bool = False) -> SubjectData:
    names = tuple(map(str, range(train[0].samples.shape[1])))
    return SubjectData(person, Device(rate, names, envelope), tuple(train), (), "rest")


def _apart(takes: Takes) -> list[Takes]:
    return [[take] for take in takes]


def _in_turn(takes: Takes) -> Takes:
    """Rest and each movement once, then the next repetition."""
    return sorted(takes, key=lambda take: (take.repetition, natural(take.label)))
