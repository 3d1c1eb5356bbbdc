"""``python -m benchmarks.caution [SITUATION ...]``. docs/caution.md has the method.

It exits with 1 if a target is missed.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from functools import partial

import numpy as np

from benchmarks.caution import deciders
from benchmarks.caution.deciders import RELEASE, Decider
from benchmarks.caution.scores import score
from benchmarks.caution.situations import SITUATIONS, people
from benchmarks.caution.targets import HIGHER_IS_BETTER, shown, target
from benchmarks.versus_libemg.peer import Peer
from benchmarks.versus_libemg.table import print_table
from myoloop._core.errors import unknown_name
from myoloop.decoding import DecisionSettings
from myoloop.dsp import SignalSettings


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.caution", description=__doc__)
    parser.add_argument("situations", nargs="*", help=f"of {', '.join(SITUATIONS)}; default all")
    parser.add_argument("--develop", action="store_true", help="score the development people")
    parser.add_argument("--alone", action="store_true", help="leave LibEMG out")
    parser.add_argument("--step-ms", type=float, default=SignalSettings.step_ms)
    parser.add_argument("--caution", type=float, default=DecisionSettings.caution)
    parser.add_argument("--votes", type=int)
    options = parser.parse_args()
    for name in set(options.situations) - set(SITUATIONS):
        parser.error(str(unknown_name("situation", name, SITUATIONS)))
    settings = DecisionSettings(votes=options.votes, caution=options.caution)
    signal, missed = SignalSettings(step_ms=options.step_ms), False
    with ExitStack() as stack:
        libemg, release = (
            stack.enter_context(closing(p)) for p in (Peer(), deciders.released_peer())
        )
        groups = () if options.alone else ("HTD", "LS4")
        sides: dict[str, Decider] = {
            f"LibEMG {g}": partial(deciders.libemg, libemg, g) for g in groups
        }
        sides |= {RELEASE: partial(deciders.released, release)}
        sides |= {"myoloop": partial(deciders.ours, settings)}
        for situation in options.situations or SITUATIONS:
            if names := people(SITUATIONS[situation][0], options.develop):
                lines = list(_lines(situation, names, sides, signal))
                header = ("Stream", "Figure", *sides, "Worst person", "Must", "Aim", "")
                print_table(f"{situation}: people {', '.join(names)}", header, lines)
                missed |= any(line[-1] == "MISSED" for line in lines)
    return int(missed)


def _lines(
    situation: str, names: list[str], sides: Mapping[str, Decider], signal: SignalSettings
) -> Iterator[tuple[str, ...]]:
    """Means over each person's trials, and then over the people."""
    found: dict[tuple[str, str, str], dict[str, list[float]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for person in names:
        for trial in SITUATIONS[situation][1](person):
            for side, decider in sides.items():
                for stream, figures in score(trial, decider, signal).items():
                    for figure, value in figures.items():
                        found[stream, figure, side][person].append(value)
    each = {key: [float(np.mean(own)) for own in values.values()] for key, values in found.items()}
    for stream in dict.fromkeys(stream for stream, _, _ in each):
        for figure in shown(stream):
            means = {s: np.mean(each.get((stream, figure, s), np.nan)) for s in sides}
            sign = -1 if figure in HIGHER_IS_BETTER else 1
            worst = sign * max(sign * value for value in each[stream, figure, "myoloop"])
            limits = target(stream, figure, float(means[RELEASE]))
            met = sum(sign * means["myoloop"] <= sign * limit for limit in limits)
            cells = [*means.values(), worst, *(limits or (np.nan, np.nan))]
            verdict = ("MISSED", "must met", "aim met")[met] if limits else ""
            yield stream, figure, *("" if np.isnan(c) else f"{c:.1f}" for c in cells), verdict


if __name__ == "__main__":
    sys.exit(main())
