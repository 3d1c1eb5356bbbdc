"""Tables 4 to 6 and Figures 4 to 7, beside the paper's figures."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from myoloop.reporting import axis_label, confusion_figure, figure, new_figure
from myoloop.studies.burg.best import MENU
from myoloop.studies.burg.protocol import Results, Settings
from myoloop.studies.findings import Findings, Table, points
from myoloop.training.roc import confusion_counts, sensitivity_specificity, weighted_auc

DATA = "The paper's own recordings are uci-basic-hand; on any others its figures are no target."
_PAPER_1NN = {
    **{"TD": 93.22, "Arb": 90.77, "K": 93.55, "K + TD": 99.88, "K + Arb": 99.66, "X": 100.0},
    **{"SE": 99.88, "PC": 99.66, "FS1": 100.0, "FS2": 99.22, "FS3": 99.22},
    **{"FS4": 98.22, "FS5": 98.22},
}
_TABLES = {
    "table4": ("Table 4: each kind of feature alone", ("TD", "Arb", "K")),
    "table5": ("Table 5: kinds combined", ("K + TD", "K + Arb", "X")),
    "table6": ("Table 6: the paper's selections", ("SE", "PC", "FS1", "FS2", "FS3", "FS4", "FS5")),
    "selection": (
        "Selection run again inside each fold",
        ("CFS", "Plus 2, take away 1", "Forward"),
    ),
}
_MEASURES = ("Accuracy", "Weighted AUC", "Sensitivity", "Specificity")
_CAVEATS = (
    "The folds pool all subjects and draw trials at random, so each tested trial has neighbours "
    "from the same person and sitting in training. That says nothing about a new person or day.",
    "The paper chose SE and FS1 to FS5 on all of its trials, the tested ones included. Here PC, "
    "the selections run again, and the best recipe see only each fold's training trials.",
    "A whole trial includes the noise before the contraction, which may mark the sitting in which "
    "that grasp was recorded. So the best recipe is also shown with trimmed trials only.",
    "One decision takes a whole trial. The served model decides on short windows, and scores less.",
)
Measures = dict[tuple[str, str], tuple[float, ...]]


def report(results: Results, settings: Settings) -> Findings:
    """The findings. The winner is the recipe that most folds chose."""
    y, k = results.y, len(results.labels)
    measures: Measures = {}
    for key, probabilities in results.probabilities.items():
        rates = sensitivity_specificity(confusion_counts(y, probabilities.argmax(axis=1), k))
        measures[key] = (rates[0], weighted_auc(y, probabilities), *rates)
    best, trimmed = (
        float(np.mean(p == y)) for p in (results.best.predicted, results.best.trimmed_only)
    )
    choices = Counter(results.best.chosen).most_common()
    nearest = {name: values[0] for (name, column), values in measures.items() if column == "1-NN"}
    headline = [
        *((f"{s}, 1-NN", _paper(s), points(nearest.get(s), 2)) for s in ("TD", "Arb", "K", "X")),
        ("Best recipe, chosen inside the folds", "100.00", points(best, 2)),
        ("The same, from trimmed trials only", "–", points(trimmed, 2)),
        (
            "myoloop's default recipe per subject, per trial",
            "–",
            points(results.default.segment, 2),
        ),
        ("The same, per window", "–", points(results.default.window, 2)),
    ]
    tables = [_table(name, results, measures, list(settings.classifiers)) for name in _TABLES]
    everything = [(*key, *(f"{v:.4f}" for v in values)) for key, values in measures.items()]
    return Findings(
        Table("result", f"Accuracy in % on {len(y)} trials", ("Method", "Paper", "Here"), headline),
        {f"{name}_1nn".replace(" + ", "_"): nearest[name] for name in _PAPER_1NN if name in nearest}
        | {"best": best, "best_trimmed": trimmed, "default_trial": results.default.segment}
        | {"default_window": results.default.window},
        {
            "The paper's tables": [*tables, _bars(measures, list(settings.classifiers))],
            "The best recipe": [
                f"Each fold chose among {len(MENU)} recipes by validation on the other folds.",
                Table(
                    "chosen",
                    "What the folds chose",
                    ("Trials", "Features", "Classifier", "Folds"),
                    [(*key, n) for key, n in choices],
                ),
                figure(
                    confusion_figure(confusion_counts(y, results.best.predicted, k), results.labels)
                ),
            ],
            "Every measure": [
                Table("measures", "Out of fold", ("Features", "Classifier", *_MEASURES), everything)
            ],
        },
        _CAVEATS,
        MENU[choices[0][0]],
    )


def _paper(name: str) -> str:
    return f"{_PAPER_1NN[name]:.2f}" if name in _PAPER_1NN else "–"


def _table(name: str, results: Results, measures: Measures, columns: Sequence[str]) -> Table:
    caption, names = _TABLES[name]
    rows = [
        (s, f"{results.widths[s]:g}", _paper(s), *(points(measures[s, c][0], 2) for c in columns))
        for s in names
    ]
    return Table(name, f"{caption}. Accuracy, %", ("Features", "N", "Paper's 1-NN", *columns), rows)


def _bars(measures: Measures, columns: Sequence[str]) -> str:
    drawing, names = new_figure(10, 6.5), ("TD", "Arb", "K", "X")
    for index, axes in enumerate(drawing.subplots(2, 2, sharex=True).ravel()):
        for place, name in enumerate(names):
            heights = [measures[name, column][index] for column in columns]
            axes.bar(np.arange(len(columns)) + 0.2 * place - 0.3, heights, 0.2, label=name)
        axes.set_xticks(range(len(columns)), map(axis_label, columns), rotation=40, ha="right")
        axes.set(title=_MEASURES[index], ylim=(0, 1))
    drawing.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=len(names))
    return figure(drawing, "Figures 4 to 7: each classifier on each kind of feature, and on all")
