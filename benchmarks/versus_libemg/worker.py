"""LibEMG's side. It runs under LibEMG's own interpreter, and imports nothing of myoloop."""

import itertools
import sys
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np

from benchmarks.versus_libemg.clock import seconds_per_call
from benchmarks.versus_libemg.serving import serve

sys.stdout = sys.stderr  # LibEMG prints as it goes

from libemg.emg_predictor import EMGClassifier  # noqa: E402
from libemg.feature_extractor import FeatureExtractor  # noqa: E402
from libemg.filtering import Filter  # noqa: E402
from libemg.utils import get_windows  # noqa: E402

_NEED_RATE = ("MDF", "MNF", "SM", "DFTR", "WENG", "WV", "WWL", "WENT")
EXTRACTOR = FeatureExtractor()
TIMED: list[Callable[[], object]] = []
"""Ways to do the job that is being timed. The quickest counts."""


def describe() -> dict[str, Any]:
    return {
        "version": version("libemg"),
        "features": EXTRACTOR.get_feature_list(),
        "groups": EXTRACTOR.get_feature_groups(),
    }


def features(
    samples: Any, lengths: list[int], names: list[str], windowing: Any, options: dict[str, Any]
) -> dict[str, Any]:
    """Features of the windows of each stretch. ``samples`` holds the stretches end to end."""
    stretches = np.split(samples.astype(float), np.cumsum(lengths)[:-1])
    return {  # one at a time: in one call, LibEMG would pass WWL's parameters to WL as well
        name: np.concatenate([_extract(s, [name], windowing, options)[name] for s in stretches])
        for name in names
    }


def filtered(samples: Any, lengths: list[int], rate: float, notches: list[float]) -> dict[str, Any]:
    """LibEMG's common filters, which are zero-phase, but with the recording's own mains lines."""
    filters = Filter(rate)
    if rate < 1000:
        filters.install_filters({"name": "highpass", "cutoff": 20, "order": 2})
    else:
        filters.install_filters({"name": "bandpass", "cutoff": [20, 450], "order": 4})
    for line in notches:
        filters.install_filters({"name": "notch", "cutoff": line, "bandwidth": 3})
    stretches = np.split(samples.astype(float), np.cumsum(lengths)[:-1])
    return {"samples": np.concatenate([filters.filter(stretch) for stretch in stretches])}


def classify(train: Any, labels: Any, test: Any) -> dict[str, Any]:
    """Values that aren't finite become zeros, as with LibEMG's ``fix_feature_errors``."""
    train, test = (np.nan_to_num(values, posinf=0, neginf=0) for values in (train, test))
    return {"predictions": _fit(train, labels).run(test)[0]}


def decide(
    samples: Any, lengths: list[int], labels: list[int], group: str, windowing: Any
) -> dict[str, Any]:
    """Train on the stretches that have ``labels``, and decide on each of the others as a stream.

    LibEMG's rejection at 0.9 gives -1, and its vote is over three windows.
    """
    names = EXTRACTOR.get_feature_groups()[group]
    rows = [
        np.nan_to_num(
            np.hstack(list(_extract(s, names, windowing, {}).values())), posinf=0, neginf=0
        )
        for s in np.split(samples.astype(float), np.cumsum(lengths)[:-1])
    ]
    train, streams = rows[: len(labels)], rows[len(labels) :]
    classifier = _fit(np.vstack(train), np.repeat(labels, list(map(len, train))))
    answers = classifier.run(np.vstack(streams))[0]
    classifier.add_rejection(0.9)
    classifier.add_majority_vote(3)
    return {"answers": answers, "hand": np.concatenate([classifier.run(s)[0] for s in streams])}


def prepare_batch(samples: Any, names: list[str], windowing: Any) -> dict[str, Any]:
    TIMED[:] = [
        partial(_extract, samples.astype(precision), names, windowing, {})
        for precision in (np.float32, np.float64)
    ]
    return _warm_up()


def prepare_decision(train: Any, labels: Any, samples: Any, windowing: Any) -> dict[str, Any]:
    """The steps of LibEMG's online classifier for one window: cut, extract, classify."""
    classifier, names = _fit(train, labels), EXTRACTOR.get_feature_groups()["TDAR"]
    length, step = windowing["length"], windowing["step"]

    def decider(signal: Any) -> Callable[[], object]:
        starts = range(0, len(signal) - length + 1, step)
        recent = itertools.cycle([signal[start : start + length] for start in starts])
        return lambda: classifier.run(
            EXTRACTOR.extract_features(names, get_windows(next(recent), length, step), array=True)
        )

    TIMED[:] = [decider(samples.astype(precision)) for precision in (np.float32, np.float64)]
    return _warm_up()


def time_round() -> dict[str, Any]:
    return {"seconds": [seconds_per_call(job) for job in TIMED]}


def _warm_up() -> dict[str, Any]:
    for job in TIMED:
        job()
    return {}


def _extract(signal: Any, names: list[str], windowing: Any, options: dict[str, Any]) -> Any:
    rates = {f"{name}_fs": windowing["sample_rate_hz"] for name in names if name in _NEED_RATE}
    windows = get_windows(signal, windowing["length"], windowing["step"])
    return EXTRACTOR.extract_features(names, windows, rates | options)


def _fit(train: Any, labels: Any) -> Any:
    classifier = EMGClassifier("LDA")
    classifier.fit({"training_features": train, "training_labels": labels})
    return classifier


if __name__ == "__main__":
    serve(
        describe, features, filtered, classify, decide, prepare_batch, prepare_decision, time_round
    )
