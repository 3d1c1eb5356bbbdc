"""Segments as labelled feature rows, and a recipe's scores on a split of them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from myoloop._core.arrays import BoolArray, FloatArray, IntArray, Signal
from myoloop._core.errors import MyoloopError
from myoloop.classifiers import make_classifier
from myoloop.dsp import Windowing
from myoloop.features import Column, Extractor, expand, fit_extractor, is_fitted
from myoloop.segments import Segment
from myoloop.training.examples import label_order

_NEVER = -1e9  # the score of a class that training lacked


class Rows:
    """One row per window of each segment, or with no ``windowing`` one row per segment.

    Samples are used as they are. ``owner`` is each row's segment, and ``y`` its label's index.
    """

    def __init__(
        self, segments: Sequence[Segment], sample_rate_hz: float, windowing: Windowing | None = None
    ) -> None:
        self.labels = label_order(segments)
        self._signals = [segment.samples for segment in segments]
        self._whole = windowing is None
        shortest = min(map(len, self._signals))
        self._windowing = windowing or Windowing(sample_rate_hz, shortest, shortest)
        counts = [1 if self._whole else self._windowing.count(len(s)) for s in self._signals]
        self.owner = np.repeat(np.arange(len(segments)), counts)
        self.y = np.array([self.labels.index(s.label) for s in segments])[self.owner]
        if len(np.unique(self.y)) < 2:
            raise MyoloopError(
                f"fewer than two labels have a stretch of {self._windowing.length} samples. "
                "Shorten the window or the trims.",
                "too_little_data",
            )
        self._blocks: dict[tuple[str, bytes], tuple[FloatArray, tuple[Column, ...]]] = {}

    def features(self, specs: Sequence[str], tested: BoolArray) -> FloatArray:
        """Every row's features. Thresholds and references never see the ``tested`` segments."""
        return np.hstack([self._block(spec, tested)[0] for spec in expand(specs)], dtype=np.float64)

    def columns(self, specs: Sequence[str], tested: BoolArray) -> list[Column]:
        """What each column of :meth:`features` holds."""
        return [column for spec in expand(specs) for column in self._block(spec, tested)[1]]

    def _block(self, spec: str, tested: BoolArray) -> tuple[FloatArray, tuple[Column, ...]]:
        key = (spec, tested.tobytes() if is_fitted(spec) else b"")
        if key not in self._blocks:
            seen = [signal for signal, out in zip(self._signals, tested, strict=True) if not out]
            extractor = fit_extractor([spec], seen, self._windowing)
            self._blocks[key] = self._extract(extractor), extractor.columns
        return self._blocks[key]

    def _extract(self, extractor: Extractor) -> FloatArray:
        if not self._whole:
            return np.concatenate([extractor(signal) for signal in self._signals])
        by_length = defaultdict(list)
        for index, signal in enumerate(self._signals):
            by_length[len(signal)].append(index)
        out = np.empty((len(self._signals), extractor.n_columns), np.float32)
        for length, indices in by_length.items():
            sized = extractor.with_windowing(
                Windowing(self._windowing.sample_rate_hz, length, length)
            )
            out[indices] = sized(np.concatenate([self._signals[index] for index in indices]))
        return out


def held_out_scores(
    classifier: str,
    params: Mapping[str, Any],
    X: FloatArray,
    y: IntArray,
    test: BoolArray,
    *,
    groups: IntArray | None = None,
    seed: int = 0,
) -> FloatArray:
    """Train on the rows outside ``test`` and score those in it, with one column per label."""
    known = None if groups is None else groups[~test]
    fitted = make_classifier(classifier, params, seed).fit(X[~test], y[~test], known)
    scores = np.full((test.sum(), y.max() + 1), _NEVER)
    scores[:, fitted.classes_] = fitted.exported_.scores(X[test])
    return scores


def centred(samples: Signal) -> Signal:
    """Each channel less its mean. A missing sample becomes zero."""
    values = np.ma.masked_invalid(samples)
    return (values - values.mean(axis=0, dtype=np.float64)).filled(0).astype(np.float32)
