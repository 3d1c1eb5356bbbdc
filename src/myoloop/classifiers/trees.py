"""A decision tree and a random forest, split by information gain."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier

from myoloop._core.arrays import FloatArray, IntArray
from myoloop.classifiers.base import ArrayClassifier
from myoloop.classifiers.exported import Step


class DecisionTree(ArrayClassifier):
    """scikit-learn's CART, with C4.5's entropy criterion and its least leaf of two rows."""

    _name = "tree"

    def __init__(
        self, max_depth: int | None = None, min_leaf: int = 2, random_state: int | None = 0
    ) -> None:
        self.max_depth = max_depth
        self.min_leaf = min_leaf
        self.random_state = random_state

    def _learn(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> list[Step]:
        return [_flattened([DecisionTreeClassifier(**_growth(self)).fit(X, y)])]


class RandomForest(ArrayClassifier):
    """scikit-learn's forest. Each split looks at log2 of the number of features."""

    _name = "forest"

    def __init__(
        self,
        trees: int = 100,
        max_depth: int | None = None,
        min_leaf: int = 1,
        random_state: int | None = 0,
    ) -> None:
        self.trees = trees
        self.max_depth = max_depth
        self.min_leaf = min_leaf
        self.random_state = random_state

    def _learn(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> list[Step]:
        forest = RandomForestClassifier(self.trees, max_features="log2", **_growth(self))
        return [_flattened(forest.fit(X, y).estimators_)]


def _growth(model: DecisionTree | RandomForest) -> dict[str, Any]:
    return {
        "criterion": "entropy",
        "max_depth": model.max_depth,
        "min_samples_leaf": model.min_leaf,
        "random_state": model.random_state,
    }


def _flattened(fitted: Sequence[DecisionTreeClassifier]) -> Step:
    """All trees' nodes in one numbering."""
    trees = [estimator.tree_ for estimator in fitted]
    roots = np.cumsum([0] + [tree.node_count for tree in trees[:-1]])
    children = [np.column_stack([tree.children_left, tree.children_right]) for tree in trees]
    moved = [np.where(c > 0, c + root, 0) for c, root in zip(children, roots, strict=True)]
    arrays = {
        "roots": roots,
        "columns": np.concatenate([tree.feature for tree in trees]).clip(0),
        "thresholds": np.concatenate([tree.threshold for tree in trees]),
        "children": np.concatenate(moved),
        "shares": np.concatenate([tree.value[:, 0] for tree in trees]),
    }
    return Step("trees", arrays)
