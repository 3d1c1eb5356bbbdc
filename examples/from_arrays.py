"""From arrays to a scored, saved and streaming decoder. The signal here is simulated."""

import numpy as np

import myoloop

rng = np.random.default_rng(0)
levels = {"rest": [1, 1, 1, 1], "open": [9, 5, 2, 2], "close": [2, 2, 6, 9]}  # by channel
segments = [  # six repetitions of 2 s, each of shape (samples, channels)
    (label, rng.normal(0, level, (2000, 4))) for _ in range(6) for label, level in levels.items()
]

decoder = myoloop.train(segments[:12], sample_rate_hz=1000, rest_label="rest", subject="ann")
print(f"{myoloop.evaluate(decoder, segments[12:]).accuracy:.0%} of held-out windows are right")
decoder.save("ann")

stream = myoloop.load_decoder("ann").stream()
for packet in np.split(rng.normal(0, levels["close"], (1000, 4)), 20):
    for decision in stream.push(packet):
        print(decision.end_sample, decision.label or decision.reason, f"{decision.speed:.2f}")
