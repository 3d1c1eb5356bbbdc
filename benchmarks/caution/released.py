"""The first release's side. It runs with that release on the path, in place of this one."""

from typing import Any

import numpy as np

from benchmarks.versus_libemg.serving import serve


def decide(
    samples: Any, lengths: list[int], taught: list[Any], rest: int, device: Any, step_ms: float
) -> dict[str, Any]:
    """Train on the stretches that ``taught`` describes, and play each of the others as a stream."""
    from myoloop.recordings.segments import Device, Segment, SubjectData

    from myoloop.decoding import Decoder
    from myoloop.dsp import SignalSettings
    from myoloop.training.bundles import train_bundle

    parts = np.split(samples, np.cumsum(lengths)[:-1])
    train = [Segment(part, str(y), *more) for part, (y, *more) in zip(parts, taught, strict=False)]
    data = SubjectData("", Device(*device), tuple(train), (), str(rest))
    decoder = Decoder(train_bundle(data, signal=SignalSettings(step_ms=step_ms)))
    decisions = [d for part in parts[len(train) :] for d in decoder.stream().push(part)]
    return {
        "answers": np.array([int(d.raw_label or -1) for d in decisions]),
        "hand": np.array([int(d.label or -1) for d in decisions]),
    }


if __name__ == "__main__":
    serve(decide)
