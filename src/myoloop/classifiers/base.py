"""What the estimators share: each learns steps, and predicts with the code that serves them."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_consistent_length, check_is_fitted, validate_data

from myoloop._core.arrays import FloatArray, IntArray
from myoloop._core.errors import MyoloopError
from myoloop.classifiers.exported import Exported, Step
from myoloop.classifiers.parameters import check_params


class ArrayEstimator(BaseEstimator):
    """An estimator whose fitted state is ``exported_``. Subclasses write ``_learn``."""

    _supervised: ClassVar[bool] = True

    def fit(self, X: ArrayLike, y: Any = None, groups: ArrayLike | None = None) -> Self:
        """Learn from rows ``X`` and labels ``y``.

        Rows with the same entry in ``groups``, such as one repetition, stay together whenever the
        estimator validates internally. Without groups it keeps neighbouring rows together.
        """
        self._check_params()
        if not self._supervised:
            rows = validate_data(self, X, dtype=np.float64)
            return self.fit_valid(rows, np.zeros(len(rows), int), None)
        rows, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        check_consistent_length(rows, groups)
        classes, codes = np.unique(y, return_inverse=True)
        if len(classes) < 2:
            raise MyoloopError("training needs at least two classes, and got one class")
        self.classes_ = classes
        return self.fit_valid(rows, codes, None if groups is None else np.asarray(groups))

    def fit_valid(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> Self:
        """``fit`` for input that is already checked: float64 rows, and every label 0 to k-1."""
        self.exported_ = Exported(X.shape[1], self._learn(X, y, groups))
        return self

    def _check_params(self) -> None:
        """Raise for a parameter that breaks its rule."""

    def _learn(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> list[Step]:
        raise NotImplementedError

    def _apply(self, X: ArrayLike) -> FloatArray:
        check_is_fitted(self)
        return self.exported_.scores(validate_data(self, X, reset=False))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self._supervised
        return tags


class ArrayClassifier(ClassifierMixin, ArrayEstimator):
    """A classifier whose steps end in one score per class."""

    _name: ClassVar[str]

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The class with the highest score."""
        best = self._apply(X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: ArrayLike) -> FloatArray:
        """The softmax of the scores. It ranks well; training calibrates it with a temperature."""
        return softmax(self._apply(X), axis=1)

    def _check_params(self) -> None:
        params = self.get_params()
        params.pop("random_state", None)
        check_params(self._name, params)


class ArrayTransformer(TransformerMixin, ArrayEstimator):
    """A scaling, selection or projection."""

    def transform(self, X: ArrayLike) -> FloatArray:
        """The new columns, in float64."""
        return self._apply(X)


def inner_folds(y: IntArray, groups: NDArray[Any] | None, n_folds: int) -> IntArray:
    """Each row's fold for validation inside ``fit``.

    A group is never divided, and each class's groups are dealt to the folds in turn. Without groups
    a class's rows are cut into runs: rows come in time order, and neighbours are nearly copies.
    """
    folds = np.full(len(y), -1)
    for label in np.unique(y):
        rows = np.flatnonzero(y == label)
        if groups is None:
            folds[rows] = np.arange(len(rows)) * min(n_folds, len(rows)) // len(rows)
            continue
        for turn, group in enumerate(np.unique(groups[rows[folds[rows] < 0]])):
            folds[groups == group] = turn % n_folds
    return folds


def inner_splits(
    y: IntArray, groups: NDArray[Any] | None, n_folds: int, max_rows: int
) -> list[tuple[IntArray, IntArray]]:
    """Training and validation rows of those inner folds that leave two classes to train on."""
    rows = thinned(len(y), max_rows)
    folds = inner_folds(y, groups, n_folds)[rows]
    splits = [(rows[folds != fold], rows[folds == fold]) for fold in np.unique(folds)]
    return [(train, valid) for train, valid in splits if len(np.unique(y[train])) > 1]


def thinned(n_rows: int, max_rows: int) -> IntArray:
    """At most ``max_rows`` row numbers, evenly spaced."""
    kept = min(n_rows, max_rows)
    return np.arange(kept) * n_rows // kept


def class_means(X: FloatArray, y: IntArray) -> FloatArray:
    """The mean row of each class, shape (n_classes, n_features)."""
    return np.stack([X[y == label].mean(axis=0) for label in range(y.max() + 1)])
