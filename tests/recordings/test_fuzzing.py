"""Seeded damage to every kind of file gives a recording or a plain error, in bounded memory.

Set ``MYOLOOP_FUZZ_ROUNDS`` for a longer run.
"""

import gzip
import json
import os
import random
import tracemalloc

import numpy as np
import pytest

from myoloop import MyoloopError, read_recording
from tests.recordings import lab_files
from tests.recordings.formats import test_recorders
from tests.recordings.tables import cued, noise, text, write

N_ROUNDS = int(os.environ.get("MYOLOOP_FUZZ_ROUNDS", 15))
PIECES = [
    *(b"", b"\0", b"\n", b"\r", b'"', b",", b"\t", b"-", b":", b"[", b"{", b"=", b"0", b"e999"),
    *(b"\xff\xff\xff\x7f", b"\xff" * 8, b"9" * 30, b"nan", b"null", b"\xd0\x96", b"a " * 3000),
]
COUNTS = (512 + noise(200, 2)).astype(int)
TEXTS = {
    "plain.csv": text(cued(["a", '"b\nc"'])),
    "arrows.txt": "".join(f"09:30:{i / 99:06.3f} -> {a},{b}\n" for i, (a, b) in enumerate(COUNTS)),
    "named.txt": "".join(f">a:{a}\n>b:[{b}, {a}]\n" for a, b in COUNTS),
    "counted.csv": "n,time,a,b\n" + text(np.c_[np.arange(200) % 64, np.arange(200) / 99, COUNTS]),
    "wide.csv": text((noise(300, 4) * [1, 0.1, 3, 0.4]).round().reshape(-1, 20)),
    "lines.json": "".join(
        json.dumps({"t": 1, "emg": r, "label": "a"}) + "\n" for r in COUNTS.tolist()
    ),
    "delsys.csv": test_recorders.emgworks(second_rate=1250),
    "labchart.txt": test_recorders.labchart(),
    "sub-1_events.tsv": "onset\tduration\ttrial_type\n0\t1\tfist\n1\t1\trest\n",
    "sub-1_channels.tsv": "name\ttype\tstatus\nA\tEMG\tbad\nB\tECG\tgood\n",
    "sub-1_labels.csv": "label\n" + "rest\nfist\n" * 100,
}
BY_LIBRARY = ("a.mat", "a.c3d", "a.xdf", "a.h5", "a.wav", "a.edf", "a.acq", "a.csv.gz")


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 6])):
        at = rng.randrange(1 + min(len(data), rng.choice([64, 600, len(data)])))
        piece = rng.choice([*PIECES, rng.randbytes(2), bytes(data[at : at + 200])])
        data[at : at + rng.choice([len(piece), len(piece), 0, 1, 40])] = piece
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.15 else data)


def fuzz(path, data, n_rounds=N_ROUNDS):
    recording = path
    if path.name.startswith("sub-1"):
        recording = write(path.with_name("sub-1_emg.csv"), [["A", "B"], *COUNTS])
    settings = (
        {"sample_rate_hz": 100} if path.name.startswith(("sub", "pl", "na", "wi", "li")) else {}
    )
    write(path, data)
    read_recording(recording, **settings)
    tracemalloc.start()
    try:
        for seed in range(n_rounds):
            write(path, damaged(data, random.Random(seed)))
            try:
                assert read_recording(recording, **settings).n_samples > 0
            except MyoloopError as error:
                assert str(error).startswith(str(path.parent)), seed
                foreseen = error.__cause__ is None or path.name in BY_LIBRARY
                assert foreseen, f"seed {seed}: {error}"
            assert tracemalloc.get_traced_memory()[1] < 100e6, seed
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", [*TEXTS, *lab_files.WRITERS, "a.csv.gz"])
def test_damaged_files(tmp_path, name):
    path = tmp_path / name
    if name in lab_files.WRITERS:
        fuzz(path, lab_files.WRITERS[name](path).read_bytes())
    else:
        fuzz(
            path,
            TEXTS[name].encode() if name in TEXTS else gzip.compress(TEXTS["counted.csv"].encode()),
        )


def test_a_damaged_acqknowledge_file(tmp_path, real_data):
    fuzz(tmp_path / "a.acq", (real_data / "formats/biopac_r42.acq").read_bytes(), N_ROUNDS // 3)
