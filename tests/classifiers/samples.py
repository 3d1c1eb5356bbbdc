import numpy as np


def blobs(seed=0, classes=4, rows=40, width=6, spread=1.0):
    """Overlapping classes in mixed units: training rows, their labels, and as many fresh rows."""
    rng = np.random.default_rng(seed)
    y = np.tile(np.arange(classes), rows)
    centres, units = rng.normal(0, spread, (classes, width)), rng.uniform(0.5, 3, width)
    train, fresh = ((centres[y] + rng.normal(size=(len(y), width))) * units + 5 for _ in range(2))
    return train, y, fresh
