"""Simulated wearers laid out in folders, and what a proposal makes of them."""

import gzip
from dataclasses import dataclass
from itertools import product

import numpy as np

from myoloop.ingest.labelling import renamed
from myoloop.ingest.subjects import find_subjects, load_subject
from myoloop.simulator import SimulatedWearer

RATE = {"sample_rate_hz": 200}
MOVEMENTS = ("rest", "fist", "open", "pinch", "point", "hook", "key")


@dataclass(frozen=True)
class Take:
    """Whose a file is, and of what, each counted from 0. Label 0 is rest, where there is rest."""

    subject: int
    session: int
    label: int
    repetition: int


def signal(take, seconds=0.6, seed=0, n_channels=4, rest=True):
    """Each subject has a gain of their own, and the band sits a little differently each session."""
    rng = np.random.default_rng([seed, take.subject])
    gain, turns = 100 * rng.lognormal(0, 0.4), rng.normal(0, 0.08, 8)
    person = SimulatedWearer(
        100 * seed + take.subject, n_channels, 200, MOVEMENTS, turns[take.session]
    )
    label = MOVEMENTS[take.label + (not rest)]
    return gain * person.signal(label, seconds, 100 * take.session + take.repetition)


def save(path, samples, labels=None):
    """In the format that the name's ending asks for, with each sample's label if there are any."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".npy":
        np.save(path, samples)
    elif path.suffix == ".npz":
        np.savez(path, emg=samples, **({} if labels is None else {"labels": labels}))
    elif path.suffix == ".dat":
        samples.round().astype("<i2").tofile(path)
    else:
        mark = {".csv": ",", ".tsv": "\t", ".txt": " ", ".gz": ";"}[path.suffix]
        rows = [[f"{value:.2f}" for value in row] for row in samples.tolist()]
        if labels is not None:
            heading = [*(f"emg{c}" for c in range(samples.shape[1])), "label"]
            rows = [heading, *([*row, str(x)] for row, x in zip(rows, labels, strict=True))]
        data = "".join(mark.join(row) + "\n" for row in rows).encode()
        path.write_bytes(gzip.compress(data) if path.suffix == ".gz" else data)


def lay_out(folder, name_of, counts, **options):
    """A file for each take, called ``name_of(subject, session, label, repetition)``."""
    truth = {}
    for numbers in product(*map(range, counts)):
        if name := name_of(*numbers):
            truth[name] = Take(*numbers)
            save(folder / name, signal(truth[name], **options))
    return truth


def misread(folder, settings, truth, fields=("subject", "label")):
    """Those of ``fields`` by which the settings group the files otherwise than the truth does."""
    files = {f.name: f for own in find_subjects(folder, settings).values() for f in own}
    if files.keys() != truth.keys():
        return ["files"]

    def value(file, field):
        return renamed(file.label or "", settings) if field == "label" else getattr(file, field)

    pairs = {f: {(value(files[n], f), getattr(t, f)) for n, t in truth.items()} for f in fields}
    return [
        field
        for field, own in pairs.items()
        if not len(own) == len({read for read, _ in own}) == len({true for _, true in own})
    ]


def loaded(folder, proposal):
    """Every subject, as ``dvc repro`` would read them."""
    subjects = find_subjects(folder, proposal.settings).items()
    return [load_subject(*each, proposal.settings, proposal.window_ms) for each in subjects]
