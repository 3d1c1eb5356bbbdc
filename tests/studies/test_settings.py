from dataclasses import replace
from pathlib import Path

import pytest
import yaml

from myoloop import MyoloopError
from myoloop.studies import STUDIES
from myoloop.studies.channel_count.protocol import Settings
from myoloop.studies.runner import find_study
from myoloop.studies.settings import read_study_settings

PIPELINES = Path(__file__).resolve().parents[2] / "pipelines"


@pytest.mark.parametrize("name", STUDIES)
def test_each_pipeline_states_its_studys_defaults(name):
    study = find_study(name)
    stated = read_study_settings(study.settings, PIPELINES / name / "params.yaml")
    assert stated == study.settings(recordings=study.dataset)


@pytest.mark.parametrize("name", STUDIES)
def test_each_pipeline_is_the_tested_one_and_watches_its_studys_code(name):
    text = (PIPELINES / name / "dvc.yaml").read_text()
    ours = yaml.safe_load(text.replace(f"study {name} ", "study channel-count "))
    tested = yaml.safe_load((PIPELINES / "channel-count" / "dvc.yaml").read_text())
    watched = {(PIPELINES / name / dep).resolve() for dep in ours["stages"]["study"].pop("deps")}
    del tested["stages"]["study"]["deps"]
    assert ours == tested
    code = PIPELINES.parent / "src/myoloop/studies" / name.replace("-", "_")
    assert watched == {PIPELINES / name / "recordings.json", *code.glob("[!_]*.py")}


def test_a_change_to_one_signal_setting_keeps_the_studys_own_others():
    changed = read_study_settings(Settings, None, ["signal.mains_hz=60", "subjects=[01, 2]"])
    assert changed.signal == replace(Settings().signal, mains_hz=60)
    assert changed.subjects == ("01", "2")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("max_chanels=2", "Did you mean 'max_channels'"),
        ("max_channels=0", "max_channels must be from 1 to 256"),
        ("windows_ms=[]", "windows_ms must be"),
        ("seed", "--set takes NAME=VALUE"),
        ("seed=[", "--set takes NAME=VALUE"),
    ],
)
def test_a_bad_change_is_named(change, message):
    with pytest.raises(MyoloopError, match=message):
        read_study_settings(Settings, None, [change])
