"""Checks on a calibration recording that need no model, and so can precede the reply."""

from collections.abc import Collection, Sequence

import numpy as np

from myoloop._core.errors import MyoloopError, unknown_name
from myoloop.dsp.windows import Windowing
from myoloop.segments import IGNORED, Device, Segment

_FEWEST_WINDOWS = 4  # side by side: two to fit on and two to validate on


def refusal(label: str, reason: str) -> MyoloopError:
    return refusal_of_all([(label, reason)])


def refusal_of_all(reasons: Sequence[tuple[str, str]], advice: str = "") -> MyoloopError:
    """Each label is quoted, which is how the page knows what to ask for again."""
    parts = [f"movement {label!r}: {why.rstrip('.')}" for label, why in dict.fromkeys(reasons)]
    return MyoloopError(f"{'; '.join(parts)}. {advice}".strip(), "refused_segment")


def check_recording(
    segments: Sequence[Segment],
    device: Device,
    windowing: Windowing,
    labels: Collection[str] | None = None,
) -> None:
    """Refuse segments of the wrong shape, too short, or with a label outside ``labels``."""
    if not segments:
        raise MyoloopError("a calibration needs at least one segment", "refused_segment")
    shortest = _FEWEST_WINDOWS * windowing.length
    for segment in segments:
        label, samples = segment.label, segment.samples
        if labels is not None and label not in (*labels, IGNORED):
            raise MyoloopError(str(unknown_name("movement", label, labels)), "unknown_label")
        if samples.ndim != 2 or samples.shape[1] != device.n_channels:
            raise MyoloopError(
                f"movement {label!r}: expected rows of {device.n_channels} channels, got shape "
                f"{samples.shape}",
                "wrong_channel_count",
            )
        if len(samples) < shortest:
            raise MyoloopError(
                f"movement {label!r}: {len(samples)} samples are too few. Hold it for at least "
                f"{shortest / device.sample_rate_hz:.2g} s ({shortest} samples).",
                "too_few_samples",
            )
        if not np.isfinite(samples).any():
            raise refusal(label, "silent: every sample is missing")
