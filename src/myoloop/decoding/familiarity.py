"""What a subject's movements look like at any effort, and what was taught to be ignored.

It is a Gaussian mixture with one covariance. Each of its features reads one channel or one pair,
so like the standby it serves any mask, whichever classifier answers.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from myoloop._core.arrays import Arrays, FloatArray, IntArray, Mask, prefixed, unprefixed
from myoloop.decoding.standby import channels_read, usable_columns
from myoloop.features import Extractor, load_extractor

NO_LABEL = -1
"""The owner of a mean that stands for something to ignore."""

FAINTEST_EFFORT = 0.02
"""Of the usual one. Anything less counts as this, so that its logarithm is finite."""

_NUMBERS = ("usual_distance", "usual_error", "model_margin", "standby_margin")


class MaskedMixture(NamedTuple):
    """The mixture on the ``columns`` that a mask leaves. Their ``centre`` is rest, if known.

    A mean's score is linear, and the last row of ``weights`` and ``biases`` stands for rest with
    one more unit of log gain. ``whitening`` and the ``whitened`` means give distances in the log
    amplitudes alone. ``margin`` is the usual lead of a movement's own mean.
    """

    columns: IntArray
    floor: FloatArray
    centre: FloatArray
    weights: FloatArray
    biases: FloatArray
    whitening: FloatArray
    whitened: FloatArray
    margin: float


@dataclass(frozen=True, eq=False)
class Familiarity:
    """``means`` has a row for each movement at each effort, and ``owners`` each row's label.

    The efforts that were taught come first. The columns start with the log
    amplitudes, which are held above ``floor``. ``quiet`` is rest at its quietest, or NaN without
    a rest label. ``efforts`` is each label's taught range, as logarithms of its usual effort.
    No signal of this device has every channel outside ``level_limits``, shape (2, n_channels).

    The numbers are medians over the movements' windows: the distance from the own mean, the
    variance of the log levels about it, and the lead of the best score in the bundle's model and
    in its standby.
    """

    extractor: Extractor
    floor: FloatArray
    means: FloatArray
    owners: IntArray
    covariance: FloatArray
    quiet: FloatArray
    efforts: FloatArray
    level_limits: FloatArray
    usual_distance: float
    usual_error: float
    model_margin: float
    standby_margin: float

    @cached_property
    def taught(self) -> FloatArray:
        """Each movement's mean at the effort that was taught."""
        return self.means[: len(set(self.owners.tolist()) - {NO_LABEL})]

    @cached_property
    def whole(self) -> MaskedMixture:
        return self._solved(np.arange(len(self.floor)))

    def for_mask(self, mask: Mask) -> MaskedMixture:
        return self.whole if all(mask) else self._solved(usable_columns(self._reads, mask))

    def export(self) -> tuple[dict[str, Any], Arrays]:
        features, arrays = self.extractor.export()
        own = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "extractor"}
        meta = {"features": features} | {name: own.pop(name) for name in _NUMBERS}
        return meta, prefixed("features", arrays) | prefixed("mixture", own)

    def _solved(self, columns: IntArray) -> MaskedMixture:
        is_amplitude = np.isfinite(self.floor[columns])
        covariance = self.covariance[np.ix_(columns, columns)].astype(np.float64)
        centre = (self.taught[0] if np.isnan(self.quiet[0]) else self.quiet)[columns]
        means = self.means[:, columns] - centre
        rows = np.vstack([means, is_amplitude])
        weights = np.linalg.solve(covariance, rows.T).T
        products = weights @ rows.T
        n = is_amplitude.sum()
        whitening = np.linalg.inv(np.linalg.cholesky(covariance[:n, :n])) / np.sqrt(n)
        return MaskedMixture(
            columns,
            _single(self.floor[columns]),
            _single(centre),
            _single(weights),
            -0.5 * np.diag(products),
            _single(whitening),
            _single(means[:, :n] @ whitening.T),
            self._margin(products[:-1, :-1]),
        )

    def _margin(self, products: FloatArray) -> float:
        """Half the squared distance from a taught mean to the nearest of another movement."""
        gaps = (np.diag(products)[:, None] + np.diag(products)) / 2 - products
        rivals = (self.owners[:, None] != self.owners) & (self.owners != NO_LABEL)
        nearest = np.where(rivals, gaps, np.inf).min(axis=1)[: len(self.taught)]
        # A lone movement has no rival, and then the chance spread of a score stands in.
        return float(np.clip(np.median(nearest), 1e-6, np.inf if rivals[0].any() else 30.0))

    @cached_property
    def _reads(self) -> NDArray[np.bool_]:
        return channels_read(self.extractor)


def load_familiarity(meta: Mapping[str, Any], arrays: Arrays) -> Familiarity:
    """The inverse of :meth:`Familiarity.export`."""
    extractor = load_extractor(meta["features"], unprefixed("features", arrays))
    own: dict[str, Any] = unprefixed("mixture", arrays) | {name: meta[name] for name in _NUMBERS}
    return Familiarity(extractor, **own)


def _single(values: FloatArray) -> FloatArray:
    return np.ascontiguousarray(values, np.float32)
