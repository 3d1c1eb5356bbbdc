"""What the detectors cost when nothing is injected, and what they say of a refitted armband."""

from dataclasses import replace

import numpy as np

from benchmarks.faults.streams import Wearer, join
from myoloop.segments import SubjectData


def clean_costs(wearer: Wearer) -> dict[str, float]:
    """Per cent of channel-time masked and points of accuracy lost, against no detector."""
    base = wearer.run("none", wearer.samples).right.mean()
    costs = {"accuracy": 100 * base}
    for name in ("paper", "default"):
        course = wearer.run(name, wearer.samples)
        costs[f"{name} masked"] = 100 * course.masked.mean()
        costs[f"{name} lost"] = 100 * (base - course.right.mean())
    costs["held for suspicion"] = 100 * course.held.mean()
    for name, whole in (("per file", True), ("per window", False)):
        right = [_stateless_accuracy(wearer, detector, whole) for detector in ("none", "default")]
        costs[f"lost {name}"] = 100 * (right[0] - right[1])
    return costs


def _stateless_accuracy(wearer: Wearer, detector: str, whole: bool) -> float:
    """One request per segment, or one per window of it, without overlap."""
    decoder, right = wearer.decoders[detector], []
    for segment in wearer.data.heldout:
        size = len(segment.samples) if whole else decoder.windowing.length
        if size >= decoder.windowing.length:
            for start in range(0, len(segment.samples) - size + 1, size):
                decisions = decoder.predict(segment.samples[start : start + size])
                right += [decision.raw_label == segment.label for decision in decisions]
    return float(np.mean(right))


def drift(wearer: Wearer, later: SubjectData) -> dict[str, float]:
    """Accuracy on ``later``'s held-out stream, what is masked, and how often drift is reported."""
    samples, labels = join(later.heldout)
    stream, decisions, drifting = wearer.decoders["default"].stream(), [], []
    second = round(later.device.sample_rate_hz)
    for start in range(0, len(samples), second):
        decisions += stream.push(samples[start : start + second])
        drifting.append(stream.drifting)
    course = replace(wearer, labels=labels).course(decisions)
    return {
        "accuracy": 100 * course.right.mean(),
        "masked": 100 * course.masked.mean(),
        "drifting": 100 * float(np.mean(drifting)),
        "advised": 100 * any(drifting),
    }
