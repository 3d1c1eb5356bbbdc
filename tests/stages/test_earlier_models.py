"""New recordings change neither what a gateway must send, nor the id that it asks for."""

import shutil

import numpy as np
import pytest

from myoloop import load_decoder
from myoloop.ingest.calibration_file import FOLDER, SUFFIX, encode_calibration
from myoloop.ingest.segment_files import open_subject
from myoloop.registry.models import Registry
from myoloop.segments import Device
from tests.stages.projects import (
    draw_nothing,
    finished_project,
    new_project,
    repro,
    wearer,
    with_params,
    write_recordings,
)

NAMES = ("flexor", "radial", "extensor", "ulnar")
DEVICE, TURNED = Device(1000, NAMES, units=("mV",) * 4), [2, 3, 0, 1]


def write(project, takes, order=range(4), unit="mV"):
    header = ",".join(f"{NAMES[channel]} ({unit})" for channel in order)
    (project.recordings_dir / "a").mkdir(parents=True, exist_ok=True)
    for label in wearer().labels:
        for take in takes:
            samples = wearer().signal(label, 1, take)[:, order] * (1000 if unit == "µV" else 1)
            path = project.recordings_dir / f"a/{label}_{take}.csv"
            np.savetxt(path, samples, "%.4f", ",", header=header, comments="", encoding="utf-8")


def test_the_champions_order_and_unit_outlast_any_number_of_other_takes(tmp_path, monkeypatch):
    draw_nothing(monkeypatch)
    project = new_project(tmp_path, subjects=())
    write(project, range(1, 7))
    repro(project)
    write(project, range(6), TURNED, "µV")
    shutil.rmtree(project.models_dir)
    repro(project)
    assert Registry(project).champions()["a"].version == "2"
    decoder = load_decoder(project.models_dir / "a")
    assert decoder.bundle.device == DEVICE
    for label in wearer().labels:
        assert decoder.predict(wearer().signal(label, 1, 20))[-1].label == label

    repro(with_params(project, ingest={"channels": NAMES[::-1]}))
    reordered = Registry(project).versions("a")[-1]
    assert not reordered.is_champion
    assert "'ulnar' instead of 'flexor' as channel 0" in reordered.tags["verdict"]

    shutil.rmtree(project.state_dir)  # as in a fresh clone, where models/ is all there is
    repro(with_params(project, ingest={"channels": ()}), ["ingest"])
    assert open_subject(tmp_path / "data/segments/a").device.channel_names == NAMES[::-1]


@pytest.fixture
def project(tmp_path):
    return finished_project(tmp_path / "project")


def test_a_take_that_spells_the_id_in_capitals_renames_nobody(project):
    write_recordings(project.recordings_dir, "A", takes=[6], person=wearer("a"))
    repro(project, ["ingest"])
    (folder,) = (project.root / "data/segments").iterdir()
    data = open_subject(folder)
    assert (folder.name, data.subject, len(data.train + data.heldout)) == ("a", "a", 28)


def test_the_calibration_of_an_id_in_another_case_is_another_persons(project, capsys):
    other = wearer("b").subject("A", 1, heldout=0)
    (project.recordings_dir / FOLDER / "A").mkdir(parents=True)
    (project.recordings_dir / FOLDER / f"A/1{SUFFIX}").write_bytes(encode_calibration(other))
    repro(project, ["ingest"])
    assert "it is of 'A', and not of 'a'" in capsys.readouterr().err
    assert len(open_subject(project.root / "data/segments/a").train) == 16
