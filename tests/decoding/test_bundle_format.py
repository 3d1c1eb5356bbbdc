import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from myoloop import MyoloopError, load_decoder
from myoloop.decoding import Decoder, read_bundle, save_bundle
from myoloop.decoding.bundle_format import FORMAT_VERSION
from myoloop.training.bundles import train_bundle
from myoloop.training.retraining import retrain
from tests.simulated import WITHOUT_2, bundle, live, subject


@pytest.fixture
def folder(tmp_path):
    save_bundle(bundle(), tmp_path / "bundle")
    return tmp_path / "bundle"


@pytest.mark.parametrize("mask", [None, WITHOUT_2])
def test_a_saved_bundle_decides_as_before(folder, mask):
    signal = live("fist", "rest")
    assert load_decoder(folder).predict(signal, mask) == Decoder(bundle()).predict(signal, mask)


def test_a_bundle_alone_is_enough_to_retrain(folder):
    assert (
        retrain(read_bundle(folder), WITHOUT_2).bundle.id == retrain(bundle(), WITHOUT_2).bundle.id
    )


def test_the_id_follows_the_contents(folder):
    assert replace(read_bundle(folder)).id == bundle().id
    assert replace(read_bundle(folder), subject="other").id != bundle().id


def test_held_out_data_changes_no_byte(folder, tmp_path):
    heldout = tuple(replace(s, label="fist", samples=s.samples * 3) for s in subject().heldout)
    save_bundle(train_bundle(replace(subject(), heldout=heldout)), tmp_path / "again")
    for file in folder.iterdir():
        assert (tmp_path / "again" / file.name).read_bytes() == file.read_bytes()


@pytest.mark.parametrize("name", ["manifest.json", "model.npz", "training.npz"])
@pytest.mark.parametrize("damage", ["cut", "changed", "gone"])
def test_a_corrupt_bundle_is_refused(folder, name, damage):
    data = (folder / name).read_bytes()
    (folder / name).unlink()
    if damage != "gone":
        (folder / name).write_bytes(data[:-40] if damage == "cut" else data.replace(b"s", b"z", 9))
    with pytest.raises(MyoloopError, match=name) as raised:
        read_bundle(folder)
    assert raised.value.code == "corrupt_bundle"


def test_a_manifest_saved_again_by_an_editor_still_opens(folder):
    manifest = folder / "manifest.json"
    manifest.write_bytes(b"\xef\xbb\xbf" + manifest.read_bytes().replace(b"\n", b"\r\n"))
    assert read_bundle(folder).id == bundle().id


def test_a_newer_format_is_refused(folder):
    (folder / "manifest.json").write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(MyoloopError, match="Upgrade myoloop") as raised:
        read_bundle(folder)
    assert raised.value.code == "newer_format"


def test_deciding_needs_no_heavy_library(folder, tmp_path):
    np.save(tmp_path / "signal.npy", live("pinch"))
    program = (
        "import sys, numpy, myoloop;"
        "print(myoloop.load_decoder(sys.argv[1]).predict(numpy.load(sys.argv[2]))[-1].label,"
        "*{'torch', 'sklearn', 'pandas', 'mlflow', 'sqlalchemy', 'optuna'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", program, folder, tmp_path / "signal.npy"]
    assert subprocess.check_output(command, text=True).split() == ["pinch"]
