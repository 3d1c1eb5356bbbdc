"""Table 2 and the box plots over initialisations, beside the paper's figures."""

import numpy as np

from myoloop._core.arrays import FloatArray
from myoloop.decoding import Recipe
from myoloop.reporting import figure, new_figure
from myoloop.studies.findings import Findings, Table, points
from myoloop.studies.joint_angle.protocol import KERNELS, SCENARIOS, Results, Settings

DATA = (
    "The paper's recordings (10 people holding 5 wrist positions, 5 channels) are not public, so "
    "these stand in for them, and its figures are no target."
)
_PAPER_MLP = dict(
    zip(SCENARIOS, ("53.1", "77.6", "74.7", "77.8", "74.6", "81.8", "79.3"), strict=True)
)
_PAPER_SVM = dict(
    zip(SCENARIOS, ("27.6", "22.5", "54.4", "53.6", "50.1", "58.3", "54.9"), strict=True)
)
_CAVEATS = (
    "The paper reports the best of many initialisations and sizes, and the best kernel, on the "
    'tested subjects. "Best of all" repeats that. "Chosen in training" takes the network with the '
    "lowest loss on the training subjects that were set aside for early stopping.",
    "Scaling by a recording's own extremes looks ahead in time. The served model scales its "
    "features by the training data alone.",
    "A joint that moves spends most of its time at the ends of its range, so compare every figure "
    "with always answering the commonest position.",
)


def report(results: Results, settings: Settings) -> Findings:
    """The findings. The winner is judged without the best of many initialisations."""
    honest = {name: _chosen_in_training(results, name) for name in SCENARIOS}
    table, headline, candidates = [], [], []
    metrics: dict[str, float] = {}
    for name, specs in SCENARIOS.items():
        best, svm = results.mlp[name].max(axis=2), results.svm[name]
        size, kernel = best.mean(axis=0).argmax(), list(KERNELS)[svm.mean(axis=0).argmax()]
        machine = svm[:, svm.mean(axis=0).argmax()]
        table.append(
            (
                name,
                _spread(best[:, size]),
                settings.hidden[size],
                _spread(honest[name]),
                _spread(machine),
                kernel,
            )
        )
        headline.append(
            (f"{name}, MLP, best of all", _PAPER_MLP[name], points(best[:, size].mean()))
        )
        key = name.lower().replace(" + ", "_")
        metrics |= {f"{key}_mlp_best": best[:, size].mean(), f"{key}_mlp": honest[name].mean()}
        metrics[f"{key}_svm"] = machine.mean()
        steadiest = settings.hidden[results.losses[name].min(axis=2).mean(axis=0).argmin()]
        network = settings.mlp(steadiest) | {"restarts": 1}
        candidates.append((honest[name].mean(), Recipe(specs, "mlp", network)))
        candidates.append((machine.mean(), Recipe(specs, "svm", KERNELS[kernel])))
    headline += [
        ("myoloop's default recipe", "–", points(results.default.mean())),
        ("Always the commonest position", "–", points(results.commonest.mean())),
    ]
    metrics |= {"default": results.default.mean(), "commonest": results.commonest.mean()}
    headers = ("Features", "MLP, best of all", "N", "MLP, chosen in training", "SVM", "Kernel")
    rows = [(*row, _PAPER_MLP[row[0]], _PAPER_SVM[row[0]]) for row in table]
    return Findings(
        Table("result", "Accuracy in %, on unseen subjects", ("Method", "Paper", "Here"), headline),
        {key: float(value) for key, value in metrics.items()},
        {
            "Feature groups": [
                Table(
                    "table2",
                    "Table 2: accuracy in %, mean ± SD over the folds. N is the hidden units.",
                    (*headers, "Paper's MLP", "Paper's SVM"),
                    rows,
                ),
                _box_plots(results, settings),
            ]
        },
        _CAVEATS,
        max(candidates, key=lambda candidate: candidate[0])[1],
    )


def _chosen_in_training(results: Results, name: str) -> FloatArray:
    pairs = zip(results.mlp[name], results.losses[name], strict=True)
    return np.array([accuracy.flat[losses.argmin()] for accuracy, losses in pairs])


def _spread(values: FloatArray) -> str:
    return f"{points(values.mean())} ± {points(values.std(ddof=1))}"


def _box_plots(results: Results, settings: Settings) -> str:
    drawing = new_figure(11, 5.5)
    grid = drawing.subplots(2, 4, sharey=True).ravel()
    for axes, (name, accuracy) in zip(grid, results.mlp.items(), strict=False):
        axes.boxplot(100 * accuracy.mean(axis=0).T, tick_labels=settings.hidden)
        axes.axhline(100 * results.commonest.mean(), color="grey", linestyle=":")
        axes.set(title=name)
    grid[-1].remove()
    drawing.supxlabel("Hidden units")
    drawing.supylabel("Accuracy, %")
    return figure(
        drawing,
        f"Figures 6 and 7: {settings.initialisations} initialisations, each averaged over the "
        "folds. The dotted line is the commonest position.",
    )
