"""What each set teaches, what it then uses with no labels, and what is scored after that."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from benchmarks import corpora
from benchmarks.adaptation.takes import (
    Take,
    labelled,
    people,
    played,
    read_myo,
    read_npz,
    scored,
    shuffled,
    trained,
)
from myoloop import MyoloopError
from myoloop.decoding import Decoder
from myoloop.segments import Segment
from myoloop.training.adaptation.adapting import adapt
from myoloop.training.adaptation.fit import fits_worse, worth_adapting
from myoloop.training.bundles import train_bundle
from myoloop.training.calibration.recalibration import calibrate
from myoloop.training.calibration.settings import CalibrationSettings
from myoloop.training.metrics import Evaluation

_CALIBRATION_S = 2


@dataclass(frozen=True)
class Trial:
    """The same later signal, scored with no adaptation, adapted, and trained with labels."""

    none: Evaluation
    adapted: Evaluation
    labels: Evaluation
    remarks: tuple[str, ...]


@dataclass(frozen=True)
class Protocol:
    """``trials`` gives one person's. The method's settings were chosen on ``chosen_on``."""

    people: Callable[[], list[str]]
    chosen_on: tuple[str, ...]
    trials: Callable[[str], Iterator[Trial]]


def _adapted(
    present: Decoder, use: Sequence[Take], later: Sequence[Take]
) -> tuple[Decoder, list[str]]:
    """The remarks also say what the service's two quick tests would have made of it."""
    samples = played(shuffled(use))
    result = adapt(present.bundle, samples)
    if result.bundle is None:
        return present, [result.code]
    remarks = ["adapted"] + ["not worth a job"] * (not worth_adapting(present.bundle, samples))
    remarks += ["rolled back"] * bool(fits_worse(result.bundle, present.bundle, played(later)))
    return Decoder(result.bundle), remarks


def _references(first: Decoder, use: Sequence[Take], later: Sequence[Take]) -> list[Evaluation]:
    labels = trained(use, first.sample_rate_hz, str(first.bundle.rest_label))
    return [scored(decoder, later) for decoder in (first, labels)]


def _trial(
    first: Decoder, present: Decoder, use: Sequence[Take], later: Sequence[Take]
) -> tuple[Trial, Decoder]:
    later = shuffled(later, 1)
    new, remarks = _adapted(present, use, later)
    none, labels = _references(first, use, later)
    return Trial(none, scored(new, later), labels, tuple(remarks)), new


def _split(takes: Sequence[Take], used: int) -> tuple[list[Take], list[Take]]:
    return [t for t in takes if t.repetition <= used], [t for t in takes if t.repetition > used]


@cache
def taught(name: str) -> Decoder:
    return trained(*read_npz(name))


def shift_trials(person: str, numbers: Sequence[int]) -> list[Take]:
    return [take for n in numbers for take in read_npz(f"electrode-shift/{person}/trial{n}")[0]]


def _shift(person: str, used: Sequence[int]) -> Iterator[Trial]:
    first = taught(f"electrode-shift/{person}/training")
    yield _trial(first, first, shift_trials(person, used), shift_trials(person, (3, 4)))[0]


def _thirty_days(person: str) -> Iterator[Trial]:
    first = present = taught(f"thirty-days/{person}/day01")
    for day in range(2, 31):
        takes, _ = read_npz(f"thirty-days/{person}/day{day:02}")
        trial, present = _trial(first, present, *_split(takes, 2))
        yield trial


def _prosthesis(person: str) -> Iterator[Trial]:
    first = taught(f"prosthesis-electrodes/{person}/day1_posture1")
    for day, posture in ((1, 2), (1, 3), (1, 4), (2, 1), (3, 1)):
        takes, _ = read_npz(f"prosthesis-electrodes/{person}/day{day}_posture{posture}")
        yield _trial(first, first, *_split(takes, 5))[0]


@cache
def _myo(person: str) -> tuple[Decoder, list[Take], list[Take], list[Evaluation]]:
    first = trained(read_myo(person, 1), 200, "0")
    known = [take for take in read_myo(person, 2) if take.parts[-1].label in first.labels]
    use, later = _split(known, 3)
    later = shuffled(later, 1)
    return first, use, later, _references(first, use, later)


def _myo_unlabelled(person: str) -> Iterator[Trial]:
    first, use, later, (none, labels) = _myo(person)
    new, remarks = _adapted(first, use, later)
    yield Trial(none, scored(new, later), labels, tuple(remarks))


def _myo_calibrated(person: str) -> Iterator[Trial]:
    first, use, later, (none, labels) = _myo(person)
    length, shown = round(_CALIBRATION_S * first.sample_rate_hz), {}
    for label, samples in labelled(use, length):
        shown.setdefault(label, Segment(samples[:length], label, 0))
    try:
        result = calibrate(first.bundle, list(shown.values()), CalibrationSettings())
    except MyoloopError:
        present, remarks = first, ["calibration refused"]
    else:
        present = Decoder(result.bundle) if result.better else first
        remarks = ["segment left out"] * len(result.left_out)
        remarks += ["calibration not promoted"] * (not result.better)
    remarks.append(f"{100 * scored(present, later).accuracy:.1f} before use")
    new, more = _adapted(present, use, later)
    yield Trial(none, scored(new, later), labels, (*remarks, *more))


def _demo(person: str) -> Iterator[Trial]:
    (data,) = corpora.load("demo", [person])
    first = Decoder(train_bundle(data))
    yield _trial(first, first, *_split([Take((segment,)) for segment in data.heldout], 5))[0]


def _of(name: str) -> Callable[[], list[str]]:
    return lambda: people(name)


_SHIFT = ("0", "1", "2", "3", "4")
_MYO = ("10000", "19999", "40052", "46666", "64917", "78454", "99998")
PROTOCOLS = {
    "shift-60": Protocol(_of("electrode-shift"), _SHIFT, lambda person: _shift(person, (1, 2))),
    "shift-30": Protocol(_of("electrode-shift"), _SHIFT, lambda person: _shift(person, (1,))),
    "thirty-days": Protocol(_of("thirty-days"), ("1",), _thirty_days),
    "myo": Protocol(_of("myo-readings"), _MYO, _myo_unlabelled),
    "myo-calibrated": Protocol(_of("myo-readings"), _MYO, _myo_calibrated),
    "prosthesis": Protocol(_of("prosthesis-electrodes"), ("1",), _prosthesis),
    "demo": Protocol(lambda: ["mg_s1"], ("mg_s1",), _demo),
}
