"""Small tables to write and read back."""

import numpy as np


def noise(n_samples=60, n_channels=3, seed=0):
    """Values with three decimals, which every way of saving keeps."""
    return np.random.default_rng(seed).normal(0, 20, (n_samples, n_channels)).round(3)


def text(rows, delimiter=",", end="\n"):
    return "".join(delimiter.join(map(str, row)) + end for row in rows)


def write(path, content, encoding="utf-8"):
    """Save text, bytes or rows of cells."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if not isinstance(content, str | bytes):
        content = text(content)
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def assert_samples(recording, expected):
    np.testing.assert_array_equal(recording.samples, np.asarray(expected, np.float32))


def cued(labels, rows_each=100, n_channels=2, seed=0):
    """Rows with a header, in which each of ``labels`` lasts ``rows_each`` samples."""
    samples = noise(len(labels) * rows_each, n_channels, seed)
    names = [f"emg{channel}" for channel in range(n_channels)]
    each = np.repeat(labels, rows_each)
    return [[*names, "label"], *([*row, label] for row, label in zip(samples, each, strict=True))]


def trials(folder, name, labels=("rest", "fist"), repetitions=(1, 2, 3), seed=0, **fields):
    """One file without a header per label and repetition. Each label is loud on its own channel."""
    for index, label in enumerate(labels):
        for turn, repetition in enumerate(repetitions):
            samples = noise(60, 3, [seed, index, turn]) * np.where(np.arange(3) == index, 8, 1)
            write(
                folder / name.format(label=label, repetition=repetition, **fields), samples.round(3)
            )
