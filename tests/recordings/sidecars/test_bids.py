import gzip
import json

import pytest

from myoloop import read_recording
from myoloop.project.folder import Project
from myoloop.project.params import Params
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.sidecars import side_files
from myoloop.stages.new_project import create_project
from tests.recordings.tables import noise, text, write

FOLDER = "sub-01/ses-1/emg/"
STEM = "sub-01_ses-1_task-grip_run-1"
CHANNELS = "name\ttype\nA\tEMG\nB\tECG\n"
EVENTS = "onset\tduration\ttrial_type\n0\t1\tfist\n"


@pytest.mark.parametrize(
    "prefix",
    [
        f"{FOLDER}{STEM}_recording-arm_",
        f"{FOLDER}{STEM}_",
        f"{FOLDER}sub-01_ses-1_task-grip_",
        "sub-01/ses-1/sub-01_ses-1_",
        "sub-01/sub-01_task-grip_",
        "task-grip_",
        "",
    ],
)
def test_side_files_apply_by_their_entities(tmp_path, prefix):
    path = write(tmp_path / f"{FOLDER}{STEM}_recording-arm_emg.csv", [["A", "B"], *noise(100, 2)])
    own = [write(tmp_path / f"{prefix}events.tsv", EVENTS)]
    own += [write(tmp_path / f"{prefix}channels.tsv", CHANNELS)]
    others = [f"{FOLDER}{STEM}_recording-leg_", "task-walk_", *[""] * bool(prefix)]
    for other in others:
        write(tmp_path / f"{other}events.tsv", EVENTS.replace("fist", "wrong"))
        write(tmp_path / f"{other}channels.tsv", "name\ttype\nA\tECG\nB\tEMG\n")
    recording = read_recording(path, sample_rate_hz=100)
    assert (recording.channel_names, set(recording.labels)) == (("A",), {"fist"})
    assert side_files(path, IngestSettings()) == own


def test_the_nearer_json_overrules_the_inherited(tmp_path):
    rows = gzip.compress(text(noise(100, 2), "\t").encode())
    path = write(tmp_path / f"{FOLDER}{STEM}_recording-arm_physio.tsv.gz", rows)
    shared = {"Columns": ["emg", "ecg"], "SamplingFrequency": 50}
    write(tmp_path / "task-grip_recording-arm_physio.json", json.dumps(shared))
    write(tmp_path / f"{FOLDER}{STEM}_recording-arm_physio.json", '{"SamplingFrequency": 100}')
    recording = read_recording(path)
    assert (recording.channel_names, recording.sample_rate_hz) == (("emg",), 100)


def test_a_project_of_one_subject_keeps_what_that_subject_inherits(tmp_path):
    path = write(tmp_path / f"{FOLDER}{STEM}_emg.csv", [["A", "B"], *noise(100, 2)])
    write(tmp_path / "task-grip_events.tsv", EVENTS)
    project, paths = Project(tmp_path / "project"), [path, *side_files(path, IngestSettings())]
    create_project(project, Params(), tmp_path / "sub-01", paths)
    copy = project.recordings_dir / "ses-1/emg" / path.name
    assert set(read_recording(copy, sample_rate_hz=100).labels) == {"fist"}
