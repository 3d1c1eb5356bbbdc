"""Half of the channels lost: the standby at once, and the retrained model swapped in."""

import time

import numpy as np

from benchmarks.faults.streams import Wearer
from myoloop.decoding import Decoder
from myoloop.health import Fault, inject
from myoloop.training.retraining import retrain

_DRAWS = 3
_SETTLED_S = 1.0


def half_lost(wearer: Wearer) -> list[dict[str, float]]:
    """Accuracies with random halves of the channels noisy throughout, and the decoder not told."""
    bundle, device = wearer.decoders["default"].bundle, wearer.data.device
    champion = wearer.run("none", wearer.samples).right.mean()
    rng = np.random.default_rng(int.from_bytes(wearer.data.subject.encode()))
    records = []
    for _ in range(_DRAWS):
        mask = rng.permutation(device.n_channels) >= device.n_channels // 2
        faults = [Fault("noise", int(channel)) for channel in np.flatnonzero(~mask)]
        samples = inject(wearer.samples, device.sample_rate_hz, faults)
        standby = wearer.run("default", samples)
        retrained = retrain(bundle, mask.tolist()).bundle

        decoder, swap = Decoder(bundle), round(_SETTLED_S * device.sample_rate_hz)
        stream = decoder.stream()
        decisions = stream.push(samples[:swap])
        if retrained is not None:
            decoder.add_retrained(retrained, "retrained")
        decisions += stream.push(samples[swap:])
        swapped = wearer.course(decisions)
        records.append(
            {
                "champion": 100 * champion,
                "fixed": 100 * wearer.run("none", samples).right.mean(),
                "standby": 100 * standby.right.mean(),
                "retrained": 100 * swapped.right.mean(),
                "mask exact %": 100 * (swapped.masked != mask).all(axis=1).mean(),
                "swapped in %": 100.0 * (retrained is not None),
                "decisions dropped": len(standby.ends) - len(swapped.ends),
            }
        )
    return records


def standby_times(wearer: Wearer) -> list[float]:
    """Milliseconds to build the standby without each channel in turn, ten times over."""
    standby, n_channels = wearer.decoders["default"].bundle.standby, wearer.data.device.n_channels
    times = []
    for lost in list(range(n_channels)) * 10:
        mask = tuple(channel != lost for channel in range(n_channels))
        start = time.perf_counter()
        standby.for_mask(mask)
        times.append(1000 * (time.perf_counter() - start))
    return times
