"""Files that are too large to read are refused before they fill memory."""

import bz2
import gzip
import lzma
import subprocess
import sys
import tracemalloc

import h5py
import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy.io import savemat

from myoloop import MyoloopError, read_recording
from myoloop.recordings import limits
from tests.recordings.tables import noise, text, write


def dull_rows(n_rows=1 << 18):
    """A megabyte that packs about 70 times: under the limit for small files."""
    rows = np.tile(np.frombuffer(b"1,2\n", np.uint8), (n_rows, 1))
    rng = np.random.default_rng(0)
    rows[rng.integers(n_rows, size=n_rows // 45), 0] = rng.integers(48, 58, n_rows // 45)
    return rows.tobytes()


def refusal(path):
    """The error's message, and the most memory that was taken on the way to it."""
    read_recording(write(path.with_name("warm.csv"), noise()), sample_rate_hz=100)
    tracemalloc.start()
    try:
        with pytest.raises(MyoloopError) as caught:
            read_recording(path, sample_rate_hz=100, raw_channels=2)
        assert caught.value.code == "over_limit"
        return str(caught.value), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "pack", "lead"),
    [
        ("a.csv.gz", gzip.compress, 0),
        ("a.csv.gz", gzip.compress, 4),
        ("a.csv.bz2", lambda data: bz2.compress(data[: 1 << 19], 1), 0),
        ("a.csv.xz", lambda data: lzma.compress(data, preset=0), 0),
        ("a.raw.gz", gzip.compress, 0),
    ],
)
def test_gigabytes_in_a_small_file_are_refused_near_their_start(tmp_path, name, pack, lead):
    honest = gzip.compress(text(noise(20_000, 2).astype(int)).encode()) * 8 * lead
    message, peak = refusal(write(tmp_path / name, honest + pack(dull_rows()) * 600))
    assert "times its size" in message
    assert peak < 100e6


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_a_cap_on_the_process_lowers_the_limit():
    program = (
        "import resource; from myoloop.recordings.limits import usable_memory;"
        "resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)); print(usable_memory())"
    )
    assert 2**28 < int(subprocess.check_output([sys.executable, "-c", program])) < 2**30


def save_v73(path, emg):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("emg", emg.shape, emg.dtype, chunks=True)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.npy", np.save),
        ("a.npz", lambda path, emg: np.savez_compressed(path, emg=emg)),
        ("a.mat", lambda path, emg: savemat(path, {"emg": emg}, do_compression=True)),
        ("a.mat", save_v73),
        ("a.parquet", lambda path, emg: parquet.write_table(pa.table({"a": emg[:, 0]}), path)),
        ("a.raw", lambda path, emg: emg.tofile(path)),
        ("a.csv", lambda path, _: write(path, b"1,2\n" * (1 << 19))),
    ],
)
def test_the_limit_is_the_memory_that_reading_needs(tmp_path, monkeypatch, name, save):
    """Each file unpacks to 2 MB, and needs more than twice that once it is samples."""
    save(tmp_path / name, np.zeros((1 << 20, 2), np.int8))
    monkeypatch.setattr(limits, "SMALL_BYTES", 0)
    monkeypatch.setattr(limits, "usable_memory", lambda: 5_000_000)
    assert "MB of memory, which is over the limit of 5 MB" in refusal(tmp_path / name)[0]


def test_a_sheet_with_a_cell_in_its_far_corner(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    assert "MB of memory" in refusal(tmp_path / "a.xlsx")[0]


def test_a_line_of_repeated_names_is_refused(tmp_path):
    with pytest.raises(MyoloopError, match="no rows of numbers"):
        read_recording(write(tmp_path / "a.txt", ("a:1," * 20_000 + "\n") * 4))
