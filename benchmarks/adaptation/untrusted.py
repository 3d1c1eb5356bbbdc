"""Streams that must leave an ``electrode-shift`` wearer's model as good as it was."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks import corpora
from benchmarks.adaptation.protocols import shift_trials
from benchmarks.adaptation.takes import people, played, read_npz, scored, shuffled, trained
from myoloop._core.arrays import Signal
from myoloop.decoding import Decoder
from myoloop.health import FAULT_KINDS, Fault, inject
from myoloop.training.adaptation.adapting import adapt
from myoloop.training.adaptation.fit import fits_worse

_RATE, _OTHERS, _FAULTS = 200, 3, 2


def _streams(person: str) -> Iterator[tuple[str, Signal]]:
    everyone, takes = people("electrode-shift"), shuffled(shift_trials(person, (1, 2, 3, 4)))
    place, use = everyone.index(person), played(takes[:20])
    yield "only rest", played([t for t in takes if t.parts[0].label == "rest"])
    yield "one movement", played([t for t in takes if t.parts[0].label in ("rest", "close")])
    donors = people("daily-life")
    folder = corpora.data_folder() / "daily-life" / donors[place % len(donors)] / "activities"
    activities = [np.load(path)["emg"][: 30 * _RATE] for path in sorted(folder.iterdir())]
    yield "another's daily activities", np.vstack(activities).astype(np.float32)
    for step in range(1, _OTHERS + 1):
        other = everyone[(place + step) % len(everyone)]
        yield "another person", played(shuffled(shift_trials(other, (1, 2))))
    for step in range(_FAULTS):
        kind = list(FAULT_KINDS)[(_FAULTS * place + step) % len(FAULT_KINDS)]
        yield "an injected fault", inject(use, _RATE, [Fault(kind, place % use.shape[1])])
    yield "frozen", np.tile(use[_RATE : 2 * _RATE], (60, 1))


def strangers() -> None:
    """The same for ``combined``: each of its people gets every other's signal.

    The other's armband is turned by one electrode, since a turn is what can do harm.
    "Rolled back" is what the service's trial would make of the wearer's return.
    """
    names = sorted(path.stem for path in (corpora.data_folder() / "combined").glob("*.npz"))
    singles = [
        [take for take in read_npz(f"combined/{name}")[0] if "+" not in take.parts[0].label]
        for name in names
    ]
    codes, changes = Counter[str](), []
    for place, takes in enumerate(singles):
        first = trained([take for take in takes if take.repetition < 5], _RATE)
        for step in range(1, len(singles)):
            other = played(shuffled(singles[(place + step) % len(singles)]))
            result = adapt(first.bundle, np.roll(other, 1, axis=1))
            codes[result.code] += 1
            if result.bundle is not None:
                own = [take for take in takes if take.repetition == 5]
                before, after = (scored(d, own).accuracy for d in (first, Decoder(result.bundle)))
                undone = fits_worse(result.bundle, first.bundle, played(own))
                changes.append((100 * (after - before), ", rolled back" if undone else ""))
    print(dict(codes), "changes in points:", "; ".join(f"{c:+.1f}{r}" for c, r in sorted(changes)))


def report(chosen: Sequence[str]) -> None:
    """A model that adapts is scored on the wearer's own sound signal, before and after."""
    codes: dict[str, Counter[str]] = defaultdict(Counter)
    changes = defaultdict(list)
    for person in chosen:
        takes, rate = read_npz(f"electrode-shift/{person}/training")
        first = trained([take for take in takes if take.repetition < 5], rate)
        for kind, samples in _streams(person):
            result = adapt(first.bundle, samples)
            codes[kind][result.code] += 1
            if result.bundle is not None:
                own = [take for take in takes if take.repetition == 5]
                own = shift_trials(person, (3, 4)) if kind == "an injected fault" else own
                before, after = (scored(d, own).accuracy for d in (first, Decoder(result.bundle)))
                changes[kind].append(100 * (after - before))
    print("| Stream | Outcomes | Worst change, points |\n| --- | --- | --- |")
    for kind, counts in codes.items():
        outcomes = ", ".join(f"{code} {count}" for code, count in counts.most_common())
        print(f"| {kind} | {outcomes} | {min(changes[kind], default=0):+.1f} |", flush=True)
