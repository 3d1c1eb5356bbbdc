"""A recipe, and the model fitted from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from myoloop._core.arrays import Arrays, FloatArray, Signal, prefixed, unprefixed
from myoloop._core.bound_calls import BoundCalls
from myoloop.classifiers.exported import Exported, load_classifier
from myoloop.features import Extractor, load_extractor


@dataclass(frozen=True)
class Recipe:
    """Everything that decides a model, apart from the data and the channels."""

    features: tuple[str, ...]
    classifier: str
    params: Mapping[str, Any] = field(default_factory=dict)

    def as_dict(self) -> dict[str, Any]:
        return {
            "features": list(self.features),
            "classifier": self.classifier,
            "params": dict(self.params),
        }

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        return cls(tuple(fields["features"]), fields["classifier"], dict(fields["params"]))


@dataclass(frozen=True, eq=False)
class Model:
    """Features and a classifier. ``softmax(scores / temperature)`` is calibrated."""

    extractor: Extractor
    classifier: Exported
    temperature: float

    def scores(self, filtered: Signal) -> FloatArray:
        """Shape (n_windows, n_labels)."""
        return self.classifier.scores(self.extractor(filtered))

    def bind(self, filtered: Signal) -> BoundCalls:
        """The calls that give :meth:`scores` for whatever ``filtered`` holds when it is run."""
        features = self.extractor.bind(filtered)
        return features.then(self.bind_scores(features.result))

    def bind_scores(self, features: FloatArray) -> BoundCalls:
        """The calls that score whatever ``features`` holds."""
        return self.classifier.bind(features)

    def export(self) -> tuple[dict[str, Any], Arrays]:
        features, feature_arrays = self.extractor.export()
        classifier, classifier_arrays = self.classifier.export()
        meta = {"features": features, "classifier": classifier, "temperature": self.temperature}
        arrays = prefixed("features", feature_arrays) | prefixed("classifier", classifier_arrays)
        return meta, arrays


def load_model(meta: Mapping[str, Any], arrays: Arrays) -> Model:
    """The inverse of :meth:`Model.export`."""
    return Model(
        load_extractor(meta["features"], unprefixed("features", arrays)),
        load_classifier(meta["classifier"], unprefixed("classifier", arrays)),
        meta["temperature"],
    )
