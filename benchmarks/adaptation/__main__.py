"""Accuracy with no adaptation, adapted, and with labels: ``python -m benchmarks.adaptation``."""

import argparse
from collections import Counter
from collections.abc import Sequence

import numpy as np

from benchmarks.adaptation import untrusted
from benchmarks.adaptation.protocols import PROTOCOLS, Protocol, Trial

HEADER = (
    "| Person | Right: none | adapted | labels | Gap closed | Movement made: none | adapted "
    "| labels | Wrong movement: none | adapted | labels | Remarks |"
)
_DAYS_AT_ONCE = 10


def show(name: str, trials: Sequence[Trial], remarks: str = "") -> None:
    figures = [
        100
        * np.mean([[getattr(e, what) for e in (t.none, t.adapted, t.labels)] for t in trials], 0)
        for what in ("accuracy", "movement_made", "wrong_movement")
    ]
    none, ours, labels = figures[0]
    closed = f"{(ours - none) / (labels - none):.0%}" if labels - none > 1 else "-"
    right, made, wrong = (" | ".join(f"{value:.1f}" for value in each) for each in figures)
    print(f"| {name} | {right} | {closed} | {made} | {wrong} | {remarks} |", flush=True)


def change(trials: Sequence[Trial]) -> float:
    return 100 * float(np.mean([t.adapted.accuracy - t.none.accuracy for t in trials]))


def report(protocol: Protocol, groups: dict[str, list[str]]) -> None:
    print(f"{HEADER}\n|{' --- |' * 12}")
    for group, people in groups.items():
        everyone = []
        for person in people:
            everyone.append(trials := list(protocol.trials(person)))
            counts = Counter(remark for trial in trials for remark in trial.remarks)
            show(person, trials, ", ".join(f"{r} {n}" if n > 1 else r for r, n in counts.items()))
            for first in range(0, len(trials) * (len(trials) > _DAYS_AT_ONCE), _DAYS_AT_ONCE):
                part = trials[first : first + _DAYS_AT_ONCE]
                show(f"{person}, days {first + 2} to {first + 1 + len(part)}", part)
        if everyone:
            trials = [trial for each in everyone for trial in each]
            worst = min(map(change, everyone)), min(change([trial]) for trial in trials)
            show(f"**{group}**", trials, "worst person {:+.1f}, worst trial {:+.1f}".format(*worst))


def main() -> None:
    names = [*PROTOCOLS, "untrusted", "strangers"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(names)}; or all")
    parser.add_argument(
        "--only",
        choices=("chosen-on", "others"),
        help="the people on whom the settings were chosen, or the others. Tune on the first alone.",
    )
    args = parser.parse_args()
    if unknown := set(args.names) - set(names):
        parser.error(f"unknown name {unknown.pop()!r}")
    for name in args.names or names:
        protocol = PROTOCOLS.get(name, PROTOCOLS["shift-60"])
        everyone = protocol.people()
        groups = {
            "others": [person for person in everyone if person not in protocol.chosen_on],
            "chosen-on": [person for person in everyone if person in protocol.chosen_on],
        }
        groups = {args.only: groups[args.only]} if args.only else groups
        print(f"\n{name}\n")
        if name == "strangers":
            untrusted.strangers()
        elif name == "untrusted":
            untrusted.report([person for group in groups.values() for person in group])
        else:
            report(protocol, groups)


if __name__ == "__main__":
    main()
