"""Tables 1 to 3, the ANOVA, and how few electrodes each person needs."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from myoloop._core.arrays import FloatArray
from myoloop.reporting import figure, new_figure
from myoloop.studies.channel_count.protocol import RECIPE, Results, Settings
from myoloop.studies.findings import Findings, Table, points
from myoloop.training.channel_selection import Channels

DATA = (
    "The paper's recordings (8 people, 4 leg muscles, 6 foot movements and rest) are not public, "
    "so these stand in for them, and its figures are no target."
)
_PAPER_ERROR = {1: "19.5", 2: "10.0", 3: "8.4", 4: "5.1"}
_CAVEATS = (
    "Tables 1 to 3 choose channels by their test scores, as the paper does, so they flatter small "
    "sets. The advice per person chooses on the training half alone.",
    "The intervals and the ANOVA treat each subject and window size as one independent value, as "
    "the paper does, although a subject's window sizes share their signal.",
)


def report(results: Results, settings: Settings) -> Findings:
    """The findings. The winner is the paper's one recipe."""
    everything = max(results.accuracy, key=len)
    errors = {len(s): 1 - results.accuracy[s].mean() for s in (*results.forward, everything)}
    advised = float(np.mean([advice.accuracy for advice in results.advice]))
    headline = [
        *(
            (f"{n} of {len(everything)} channels", _PAPER_ERROR.get(n, "–"), points(e))
            for n, e in errors.items()
        ),
        (
            f"Each person's advised channels, {settings.signal.window_ms:g} ms",
            "–",
            points(1 - advised),
        ),
        ("myoloop's default recipe, all channels", "–", points(1 - results.default.mean())),
    ]
    band, caveats = settings.signal.bandpass_hz, list(_CAVEATS)
    if isinstance(band, tuple) and band[1] > 0.45 * results.sample_rate_hz:
        caveats.append(
            f"The band edge of {band[1]:g} Hz is at or near the Nyquist frequency of these "
            "recordings, so only the lower edge is filtered."
        )
    return Findings(
        Table(
            "result", "Error in %, over subjects and windows", ("Method", "Paper", "Here"), headline
        ),
        {f"error_{n}_channels": float(error) for n, error in errors.items()}
        | {"advised_error": 1 - advised, "default_error": float(1 - results.default.mean())},
        {
            "How few electrodes does each person need, and which?": [_advice(results, settings)],
            "Every subset": [
                _extremes(results, settings, "table1", "Table 1: the best", np.max),
                _extremes(results, settings, "table2", "Table 2: the worst", np.min),
                _subsets_figure(results, settings),
            ],
            "Forward selection": [_forward(results)],
            "Window size, with all channels": _windows(results, settings, everything),
        },
        caveats,
        RECIPE,
    )


def _named(results: Results, channels: Channels) -> str:
    names = [results.channel_names[c] for c in channels]
    return " ".join(
        str(c) if n == f"ch{c}" else f"{c} ({n})" for c, n in zip(channels, names, strict=True)
    )


def _advice(results: Results, settings: Settings) -> Table:
    n = len(results.channel_names)
    rows = [
        (
            advice.subject,
            len(advice.channels),
            _named(results, advice.channels),
            points(advice.accuracy),
            points(advice.all_channels),
            ",".join(str(int(c in advice.channels)) for c in range(n)),
        )
        for advice in results.advice
    ]
    caption = (
        f"The first set of a forward selection that validates about as well as all {n} channels "
        f"(tolerance_points: {settings.tolerance_points:g}), at {settings.signal.window_ms:g} ms. "
        "The accuracies are from the test half. "
        "Declare the mask to serve the model on those channels."
    )
    headers = ("Subject", "Electrodes", "Channels", "Accuracy, %", "With all, %", "Mask")
    return Table("advice", caption, headers, rows)


def _extremes(
    results: Results, settings: Settings, name: str, title: str, pick: Callable[..., Any]
) -> Table:
    rows = []
    for size in sorted(set(map(len, results.accuracy))):
        subsets = [subset for subset in results.accuracy if len(subset) == size]
        by_window = np.array([pick(results.accuracy[subset], axis=0) for subset in subsets])
        means = by_window.mean(axis=1)
        place = int(np.flatnonzero(means == pick(means))[0])
        rows.append((size, *map(points, by_window[place]), _named(results, subsets[place])))
    headers = ("Number", *(f"{ms:g} ms" for ms in settings.windows_ms), "Channels")
    return Table(name, f"{title} subset's accuracy in any subject, %", headers, rows)


def _subsets_figure(results: Results, settings: Settings) -> str:
    drawing = new_figure(8, 3.8)
    axes, sizes = drawing.subplots(), sorted(set(map(len, results.accuracy)))
    places = np.array([sizes.index(len(subset)) for subset in results.accuracy])
    means = 100 * np.array([values.mean(axis=0) for values in results.accuracy.values()])
    shifts = (np.arange(means.shape[1]) - (means.shape[1] - 1) / 2) * 0.5 / means.shape[1]
    for ms, shift, heights in zip(settings.windows_ms, shifts, means.T, strict=True):
        axes.plot(places + shift, heights, "o", alpha=0.5, markersize=4, label=f"{ms:g} ms")
    axes.set_xticks(range(len(sizes)), map(str, sizes))
    axes.set(xlabel="Channels", ylabel="Mean accuracy, %")
    axes.legend(loc="lower right")
    return figure(drawing, "Figures 2 to 4: one point per subset, averaged over the subjects")


def _with_interval(values: FloatArray) -> tuple[str, str]:
    mean = values.mean()
    if values.size < 2:
        return f"{mean:.4f}", "–"
    reach = stats.t.ppf(0.975, values.size - 1) * stats.sem(values, axis=None)
    return f"{mean:.4f}", f"{max(mean - reach, 0):.4f} to {min(mean + reach, 1):.4f}"


def _forward(results: Results) -> Table:
    rows = [
        (
            len(s),
            _named(results, s),
            *_with_interval(results.auc[s]),
            *_with_interval(1 - results.accuracy[s]),
        )
        for s in results.forward
    ]
    caption = "Table 3: by multi-class ROC area, with 95% intervals of the mean"
    return Table(
        "table3", caption, ("Step", "Channels", "ROC area", "Interval", "Error", "Interval"), rows
    )


def _windows(results: Results, settings: Settings, everything: Channels) -> list[str | Table]:
    measures = {"ROC area": results.auc[everything], "Error": 1 - results.accuracy[everything]}
    names, drawing, rows = [f"{ms:g} ms" for ms in settings.windows_ms], new_figure(8, 3.2), []
    for axes, paper, (name, values) in zip(
        drawing.subplots(1, 2), ("0.0402", "0.00768"), measures.items(), strict=True
    ):
        axes.boxplot(values, tick_labels=names)
        axes.set(ylabel=name)
        with warnings.catch_warnings(action="ignore"):  # equal values have no F, and get a dash
            test = stats.f_oneway(*values.T) if min(values.shape) > 1 else (np.nan, np.nan)
        cells = [f"{value:.3g}" if np.isfinite(value) else "–" for value in test]
        rows.append((name, *(f"{mean:.4f}" for mean in values.mean(axis=0)), *cells, paper))
    headers = ("Measure", *names, "F", "p", "Paper's p")
    return [Table("anova", "One-way ANOVA", headers, rows), figure(drawing, "Figure 5")]
