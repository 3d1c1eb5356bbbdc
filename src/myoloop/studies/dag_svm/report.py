"""Tables 1 and 2 and Figure 5, beside the paper's figures."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from myoloop._core.arrays import FloatArray
from myoloop.decoding import Recipe
from myoloop.reporting import columns, confusion_figure, figure
from myoloop.studies.dag_svm.protocol import FEATURES, METHODS, Settings, SubjectResults
from myoloop.studies.findings import Findings, Table, points

DATA = (
    "The paper's recordings (15 people, 4 forearm channels, 6 gestures) are not public, so these "
    "stand in for them, and its figures are no target."
)
_PAPER = ("95.5", "97.3", "98.1", "98.7", "99.4", "–")
_DEFAULT = "myoloop's default recipe"
_CAVEATS = (
    "The random splits overlap, so a subject's repeats are not independent tests.",
    "Scaling, LDA, the grid and the orders see only the training repetitions. The grid and the "
    "error rates are validated after LDA has seen all of those, so they meet few errors.",
    "The orders can differ from one-vs-one only on a row where no class wins all its pairs.",
)


def report(results: Sequence[SubjectResults], settings: Settings) -> Findings:
    """The findings. The winner is the most accurate method, and of equals the later one.

    It is served with the default c and g, since the grid's points suit the study's longer rows.
    """
    names = [*METHODS, _DEFAULT]
    accuracy = np.array(
        [
            [np.trace(counts) / counts.sum() for counts in r.confusion.values()]
            + [r.default.segment if r.whole else r.default.window]
            for r in results
        ]
    )
    means = dict(zip(names, accuracy.mean(axis=0).tolist(), strict=True))
    winner = max(reversed(METHODS), key=lambda name: round(means[name], 9))
    grid = Counter(point for r in results for point in r.grid_points).most_common()
    unit = " or ".join(sorted({"active segment" if r.whole else "window" for r in results}))
    headline = list(zip(names, _PAPER, map(_mean_and_spread, accuracy.T), strict=True))
    subjects = [(r.subject, *map(points, row)) for r, row in zip(results, accuracy, strict=True)]
    return Findings(
        Table("result", f"Accuracy in % per {unit}, ± SD", ("Method", "Paper", "Here"), headline),
        {name.lower().replace(" ", "_").replace("-", "_"): means[name] for name in METHODS}
        | {"default": means[_DEFAULT]},
        {
            "Accuracy and time": [
                Table("table1", "Table 1: accuracy, %", ("Subject", *names), subjects),
                _timing(results),
                Table(
                    "grid", "The points chosen", ("c", "g", "Splits"), [(*p, n) for p, n in grid]
                ),
            ],
            "Figure 5: confusion, in % of each true class": [_confusions(results)],
        },
        _CAVEATS,
        Recipe(FEATURES, "svm", {"project": "lda", **METHODS[winner]}),
    )


def _mean_and_spread(values: FloatArray) -> str:
    spread = f" ± {points(values.std(ddof=1))}" if len(values) > 1 else ""
    return points(values.mean()) + spread


def _timing(results: Sequence[SubjectResults]) -> Table:
    rows = []
    for name, method in METHODS.items():
        order, row = np.mean([r.seconds[name] for r in results], axis=0)
        rows.append((name, f"{1e3 * order:.2f}" if "order" in method else "–", f"{1e6 * row:.2f}"))
    headers = ("Method", "Ordering the classes, ms", "Classifying one row, µs")
    return Table("table2", "Table 2: CPU time, without the features and LDA", headers, rows)


def _confusions(results: Sequence[SubjectResults]) -> str:
    labels = list(dict.fromkeys(label for r in results for label in r.labels))
    figures = []
    for name in METHODS:
        total = np.zeros((len(labels), len(labels)), int)
        for r in results:
            places = [labels.index(label) for label in r.labels]
            total[np.ix_(places, places)] += r.confusion[name]
        figures.append(figure(confusion_figure(total, labels, name)))
    return columns(*figures)
