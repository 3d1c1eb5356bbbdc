"""Table II and the status maps, beside the paper's figures."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from myoloop.health import STATUSES
from myoloop.reporting import axis_label, columns, figure, new_figure
from myoloop.studies.adaptive_channels.protocol import RECIPE, Settings, SubjectResults
from myoloop.studies.findings import Findings, Table, points

DATA = (
    "The paper's recordings (5 able-bodied people and 4 amputees, 8 channels, 9 movements, real "
    "faults) are not public, so these stand in for them, and its figures are no target."
)
_METHODS = {
    "fixed": ("Fixed network", "72.06"),
    "adaptive": ("Adaptive network", "83.96"),
    "default": ("myoloop's defaults", "–"),
}
_COLOURS = {"ok": "#eef2f5", "loose": "#d55e00", "misplaced": "#0072b2"}
_CAVEATS = (
    "A contraction is judged whole, and its own status picks the network that then classifies it. "
    "A live system could not know that in time.",
    "Retraining uses the training half alone: the labels of later contractions are unknown in use.",
    "myoloop's defaults are its default recipe, detector and standby on one stream. Each "
    "contraction gets the commonest answer of its windows, and rest is a possible, wrong, answer.",
)


def report(results: Sequence[SubjectResults], settings: Settings) -> Findings:
    """The findings. The winner is the paper's network behind its detector."""
    runs = {"faulty": "faults injected"} if settings.faults else {}
    runs["recorded"] = "as recorded"
    headline, metrics = [], {}
    tables: list[Table] = []
    for run, words in runs.items():
        played = [getattr(r, run) for r in results]
        for method, (name, paper) in _METHODS.items():
            metrics[f"{method}_{run}"] = mean = float(np.mean([getattr(p, method) for p in played]))
            headline.append((f"{name}, {words}", "–" if tables else paper, points(mean, 2)))
        rows = [
            (
                r.subject,
                *(points(getattr(p, method)) for method in _METHODS),
                f"{(p.status == 0).sum(axis=1).mean():.1f}",
                p.status.shape[1],
                p.changes,
            )
            for r, p in zip(results, played, strict=True)
        ]
        headers = (
            "Subject",
            *(name for name, _ in _METHODS.values()),
            "Channels used",
            "Of",
            "Changes",
        )
        tables.append(Table(f"table2_{run}", f"Table II, {words}: accuracy in %", headers, rows))
    injected = ", ".join(f"{f.kind} from {f.start:.0%} to {f.end:.0%}" for f in settings.faults)
    simulated = [f"The faults are simulated, each on one channel: {injected} of the test half."]
    return Findings(
        Table("result", "Accuracy in % per contraction", ("Method", "Paper", "Here"), headline),
        metrics,
        {
            "Accuracy per subject": tables,
            "The paper's global status map": [columns(*map(_status_figure, results))],
        },
        [*(simulated if settings.faults else []), *_CAVEATS],
        RECIPE,
        settings.health,
    )


def _status_figure(results: SubjectResults) -> Markup:
    status, drawing = results.faulty.status.T, new_figure(5.2, 2.7)
    axes = drawing.subplots()
    colours = ListedColormap([_COLOURS.get(name, "black") for name in STATUSES])
    axes.imshow(status, cmap=colours, vmin=-0.5, vmax=len(STATUSES) - 0.5, aspect="auto")
    (dots,) = axes.plot(*np.nonzero(results.injected), "k.", markersize=3, label="fault injected")
    axes.set(xlabel="Contraction", ylabel="Channel", title=f"Subject {axis_label(results.subject)}")
    axes.locator_params(integer=True)
    keys = [Patch(color=colour, label=name) for name, colour in _COLOURS.items()]
    drawing.legend(handles=[*keys, dots], loc="outside lower center", ncols=4, fontsize=8)
    return figure(drawing)
