"""The paper's feature sets and classifiers."""

from collections.abc import Mapping, Sequence
from typing import Any

from myoloop.features import Column

ARB, K = "AR(order=10)", "RC(order=10)"
TD = ("IEMG", "MAV", "SSI", "VAR(ddof=1)", "RMS", "WL", "WAMP", "SSC", "ZC", "MYOP")
X = (*TD, ARB, K)

PLAIN = {"TD": TD, "Arb": (ARB,), "K": (K,), "K + TD": (K, *TD), "K + Arb": (K, ARB), "X": X}

# Table 6's sets: for each channel, the coefficients (from 1) of each feature that are kept.
_Picks = Mapping[str, tuple[int, ...]]
_FIRST = {ARB: (1,), K: (1,)}
PUBLISHED: dict[str, tuple[_Picks, ...]] = {
    "SE": (
        {ARB: (1, 2, 5, 9, 10), K: (1, 2, 3, 4, 9)}
        | dict.fromkeys(("WL", "SSC", "ZC", "MYOP"), (1,)),
        {ARB: (1, 2, 4, 5, 10), K: (1, 5, 7), "WL": (1,), "MYOP": (1,)},
    ),
    "FS1": ({ARB: (1, 2, 7, 8, 10), K: (1, 2, 10), "ZC": (1,), "MYOP": (1,)},),
    "FS2": (_FIRST | {"ZC": (1,), "RMS": (1,)},),
    "FS3": (_FIRST | {"ZC": (1,), "MAV": (1,)},),
    "FS4": (_FIRST | {"MYOP": (1,), "RMS": (1,)},),
    "FS5": (_FIRST | {"MYOP": (1,), "MAV": (1,)},),
}

CLASSIFIERS: dict[str, dict[str, Any]] = {
    "Naive Bayes": {"name": "naive_bayes"},
    "Bayes net": {"name": "bayes_net"},
    "1-NN": {"name": "knn", "k": 1, "scale": "minmax"},
    "7-NN": {"name": "knn", "k": 7, "scale": "minmax"},
    "MLP": {"name": "mlp", "hidden": [24], "activation": "tanh", "batch_size": None, "epochs": 150}
    | {"learning_rate": 0.03},
    "Tree": {"name": "tree"},
    "Forest": {"name": "forest", "trees": 40},
    "SVM RBF": {"name": "svm", "kernel": "rbf"},
    "SVM linear": {"name": "svm", "kernel": "linear"},
    "SVM cubic": {"name": "svm", "kernel": "poly", "degree": 3},
}


def published_columns(picks: Sequence[_Picks], columns: Sequence[Column]) -> list[int]:
    """Where a set of Table 6 lies among X's ``columns``. Channels take the ``picks`` in turn."""
    kept, counts = [], dict.fromkeys(((c.spec, c.channels) for c in columns), 0)
    for index, column in enumerate(columns):
        counts[column.spec, column.channels] += 1
        own = picks[column.channels[0] % len(picks)]
        if counts[column.spec, column.channels] in own.get(column.spec, ()):
            kept.append(index)
    return kept
