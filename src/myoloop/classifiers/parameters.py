"""Each classifier's parameters and their rules. Light, so settings are checked before any work."""

import math
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

from myoloop._core.errors import MyoloopError, unknown_name

KERNELS = ("linear", "rbf", "poly")
STRATEGIES = ("ovo", "ovr", "dag")
ACTIVATIONS = ("identity", "relu", "tanh")


class _Rule(NamedTuple):
    holds: Callable[[Any], bool]
    wording: str


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _one_of(*options: str) -> _Rule:
    return _Rule(lambda v: isinstance(v, str) and v in options, " or ".join(map(repr, options)))


def _whole(low: int, high: int) -> _Rule:
    return _Rule(
        lambda v: _is_number(v) and isinstance(v, Integral) and low <= int(v) <= high,
        f"a whole number from {low} to {high}",
    )


def _between(low: float, high: float) -> _Rule:
    return _Rule(lambda v: _is_number(v) and low <= v <= high, f"a number from {low} to {high}")


def _list_of(rule: _Rule) -> _Rule:
    return _Rule(
        lambda v: isinstance(v, list | tuple) and len(v) > 0 and all(map(rule.holds, v)),
        f"a list, each entry {rule.wording}",
    )


def _either(*rules: _Rule) -> _Rule:
    return _Rule(
        lambda v: any(rule.holds(v) for rule in rules), ", or ".join(r.wording for r in rules)
    )


_NULL = _Rule(lambda v: v is None, "null")
_POSITIVE = _Rule(lambda v: _is_number(v) and v > 0, "a positive number")
_SHARE = _Rule(lambda v: _is_number(v) and 0 < v < 1, "a share between 0 and 1")
_TREE = {"max_depth": _either(_whole(1, 1000), _NULL), "min_leaf": _whole(1, 10_000)}

_COMMON = {
    "scale": _one_of("standard", "minmax", "none"),
    "select": _one_of("none", "cfs", "forward", "plus_l_minus_r"),
    "plus": _whole(0, 20),
    "minus": _whole(0, 20),
    "project": _one_of("none", "pca", "lda"),
    "components": _either(_whole(1, 100_000), _SHARE, _NULL),
}
_OWN: dict[str, dict[str, _Rule]] = {
    "lda": {
        "shrinkage": _either(_between(0, 1), _one_of("auto")),
        "priors": _one_of("empirical", "uniform"),
    },
    "ensemble": {
        "shrinkage": _between(0, 1),
        "centres": _whole(2, 4096),
        "width": _POSITIVE,
        "ridge": _POSITIVE,
    },
    "svm": {
        "kernel": _one_of(*KERNELS),
        "c": _either(_POSITIVE, _list_of(_POSITIVE)),
        "g": _either(_POSITIVE, _list_of(_POSITIVE), _one_of("auto")),
        "degree": _whole(1, 10),
        "coef0": _between(0, 100),
        "strategy": _one_of(*STRATEGIES),
        "order": _one_of("err", "euc1", "euc2"),
    },
    "mlp": {
        "hidden": _list_of(_whole(1, 4096)),
        "activation": _one_of("relu", "tanh"),
        "optimizer": _one_of("adam", "rprop", "sgd"),
        "loss": _one_of("cross_entropy", "mse"),
        "epochs": _whole(1, 100_000),
        "learning_rate": _POSITIVE,
        "weight_decay": _between(0, 1),
        "batch_size": _either(_whole(1, 1_000_000), _NULL),
        "patience": _either(_whole(1, 100_000), _NULL),
        "restarts": _whole(1, 1000),
    },
    "knn": {"k": _whole(1, 1000)},
    "naive_bayes": {},
    "bayes_net": {},
    "tree": _TREE,
    "forest": {"trees": _whole(1, 5000), **_TREE},
}
CLASSIFIERS = tuple(_OWN)
COMMON_PARAMS = tuple(_COMMON)


def check_params(name: str, params: Mapping[str, Any]) -> None:
    """Raise a :class:`MyoloopError` unless ``params`` suit the classifier called ``name``."""
    if name not in CLASSIFIERS:
        raise unknown_name("classifier", str(name), CLASSIFIERS)
    rules = _OWN[name] | _COMMON
    for key, value in params.items():
        if key not in rules:
            raise unknown_name(f"{name} parameter", str(key), rules)
        if not rules[key].holds(value):
            raise MyoloopError(f"{name}: {key} must be {rules[key].wording}, got {value!r}")
    if params.get("plus", 2) == params.get("minus", 1):
        raise MyoloopError(f"{name}: plus and minus must differ, or the selection never moves")
    searched = any(isinstance(params.get(key), list | tuple) for key in ("c", "g"))
    if searched and params.get("kernel", "rbf") != "rbf":
        raise MyoloopError(f"{name}: lists of c or g need the kernel 'rbf'")
