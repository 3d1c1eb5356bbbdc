"""EDF, WFDB, workbooks, Parquet and raw samples, each written by another library."""

import gzip
import shutil

import numpy as np
import openpyxl
import pandas as pd
import psutil
import pyedflib
import pytest
import wfdb
from pyedflib.highlevel import make_signal_header

from myoloop import MyoloopError, read_recording
from myoloop.ingest.subjects import find_subjects
from myoloop.recordings.settings import IngestSettings
from tests.recordings.tables import assert_samples, cued, noise, write

EMG = noise(400, 2)


def save_edf(path):
    headers = [make_signal_header(name, sample_frequency=200) for name in ("FCR", "ECU")]
    headers.append(make_signal_header("Acc X", "g", sample_frequency=50))
    kind = pyedflib.FILETYPE_BDFPLUS if path.suffix == ".bdf" else pyedflib.FILETYPE_EDFPLUS
    with pyedflib.EdfWriter(str(path), 3, kind) as writer:
        writer.setSignalHeaders(headers)
        writer.writeSamples([*EMG.T.copy(), np.zeros(100)])
        writer.writeAnnotation(0, -1, "Recording starts")
        writer.writeAnnotation(0.5, 1, "poing fermé")
    return path


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_edf_with_annotations_as_labels(tmp_path, name):
    path = save_edf(tmp_path / name)
    for each in (path, write(tmp_path / f"{name}.gz", gzip.compress(path.read_bytes()))):
        recording = read_recording(each)
        assert (recording.sample_rate_hz, recording.channel_names) == (200, ("FCR", "ECU"))
        assert recording.units == ("uV", "uV")
        np.testing.assert_allclose(recording.samples, EMG, atol=0.01)
        assert recording.labels.tolist() == [None] * 100 + ["poing fermé"] * 200 + [None] * 100
    assert read_recording(path, events="none").labels is None


@pytest.mark.parametrize(
    ("damage", "place"),
    [
        (lambda data: data[:50] + data[51:], "byte 184"),
        (lambda data: data[:300] + data[304:], "byte"),
        (lambda data: data[:100], "byte 184"),
    ],
)
def test_a_malformed_edf_header(tmp_path, damage, place):
    path = write(tmp_path / "bad.edf", damage(save_edf(tmp_path / "a.edf").read_bytes()))
    with pytest.raises(MyoloopError, match=f"bad.edf, {place}.*malformed EDF header"):
        read_recording(path)


@pytest.mark.skipif(psutil.MACOS, reason="psutil cannot list the mapped files")
def test_an_unpacked_edf_is_no_longer_mapped_when_it_is_removed(tmp_path, monkeypatch):
    """Windows would refuse to remove it."""
    mapped, remove = [], shutil.rmtree

    def note_and_remove(folder, **options):
        mapped.append([each for each in psutil.Process().memory_maps() if folder in each.path])
        remove(folder, **options)

    monkeypatch.setattr(shutil, "rmtree", note_and_remove)
    packed = gzip.compress(save_edf(tmp_path / "a.edf").read_bytes())
    read_recording(write(tmp_path / "a.edf.gz", packed))
    assert mapped == [[]]


def test_an_edf_that_may_have_gaps_is_read_only_if_it_has_none(tmp_path):
    data = save_edf(tmp_path / "a.edf").read_bytes().replace(b"EDF+C", b"EDF+D")
    assert read_recording(write(tmp_path / "whole.edf", data)).n_samples == 400
    with pytest.raises(MyoloopError, match="has gaps"):
        read_recording(write(tmp_path / "gap.edf", data.replace(b"+1\x14\x14", b"+7\x14\x14")))


def test_an_edf_that_is_cut_off_gives_its_whole_records(tmp_path):
    recording = read_recording(
        write(tmp_path / "cut.edf", save_edf(tmp_path / "a.edf").read_bytes()[:-50])
    )
    assert recording.n_samples == 200
    assert "cut off after 1 of 2" in recording.warnings[0]


def test_wfdb(tmp_path):
    wfdb.wrsamp(
        "s1", 250, ["mV", "mV"], ["FCR", "ECU"], EMG, fmt=["16"] * 2, write_dir=str(tmp_path)
    )
    for name in ("s1.hea", "s1.dat"):
        recording = read_recording(tmp_path / name)
        assert (recording.sample_rate_hz, recording.channel_names) == (250, ("FCR", "ECU"))
        np.testing.assert_allclose(recording.samples, EMG, atol=0.01)
    (file,) = find_subjects(tmp_path, IngestSettings("{subject}.*"))["s1"]
    assert file.companions == (tmp_path / "s1.dat",)
    write(tmp_path / "s1.dat", "version https://git-lfs.github.com/spec/v1\n")
    with pytest.raises(MyoloopError, match=r"s1\.dat, line 1: this is a Git LFS pointer"):
        read_recording(tmp_path / "s1.hea")


def save_book(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_the_one_sheet_with_samples(tmp_path):
    rows = [["Sample rate", 100], [], *cued(["rest", "Hand öffnen"])]
    rows[50][1] = None
    recording = read_recording(save_book(tmp_path / "a.xlsx", Notes=[["Age", 40]], Data=rows))
    expected = noise(200, 2)
    expected[47, 1] = np.nan
    assert_samples(recording, expected)
    assert (recording.sample_rate_hz, recording.labels[-1]) == (100, "Hand öffnen")
    assert recording.warnings[0].startswith("line 51:")


def test_several_sheets_need_a_choice(tmp_path):
    path = save_book(tmp_path / "a.xlsx", Monday=noise().tolist(), Friday=EMG.tolist())
    with pytest.raises(MyoloopError, match=r"Monday, Friday. Set sheet"):
        read_recording(path, sample_rate_hz=100)
    assert_samples(read_recording(path, sample_rate_hz=100, sheet="friday"), EMG)
    assert_samples(read_recording(path, sample_rate_hz=100, sheet=2, decimal=","), EMG)


def test_parquet(tmp_path):
    frame = pd.DataFrame(
        EMG, pd.date_range("2024-05-01", periods=400, freq="2ms"), ["a (mV)", "b (mV)"]
    )
    frame["label"] = pd.Categorical(np.repeat(["rest", "fist"], 200))
    frame.to_parquet(tmp_path / "a.parquet")
    recording = read_recording(tmp_path / "a.parquet")
    assert_samples(recording, EMG)
    assert (recording.sample_rate_hz, recording.units) == (500, ("mV", "mV"))
    assert recording.labels.tolist() == frame["label"].tolist()
    frame.attrs["sample_rate_hz"] = 800
    frame.to_parquet(tmp_path / "a.parquet", index=False)
    assert read_recording(tmp_path / "a.parquet").sample_rate_hz == 800


@pytest.mark.parametrize("name", ["a.raw", "a.bin", "a.dat"])
@pytest.mark.parametrize("offset", [0, 100, 2048])
def test_raw_int16(tmp_path, name, offset):
    samples = (EMG + offset).astype("<i2")
    path = write(tmp_path / name, samples.tobytes())
    assert_samples(read_recording(path, raw_channels=2, sample_rate_hz=100), samples)
    with pytest.raises(MyoloopError, match="set raw_channels"):
        read_recording(path, sample_rate_hz=100)
    with pytest.raises(MyoloopError, match="not a whole number of samples"):
        read_recording(path, raw_channels=3, sample_rate_hz=100)
