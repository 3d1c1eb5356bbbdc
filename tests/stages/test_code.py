"""An upgrade redoes the stages whose code has changed, whatever the version says."""

import re
import shutil
from contextlib import chdir

import pytest
import yaml
from dvc.repo import Repo

from myoloop._core import code_version
from myoloop.stages.code import stage_code
from myoloop.stages.new_project import template
from tests.stages.projects import PIPELINE, draw_nothing, finished_project, repro

STAMPED = PIPELINE[:-1]


@pytest.fixture
def upgrade(tmp_path, monkeypatch):
    """Changes a file in a copy of the package, which the checksums are then taken from."""
    ignored = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(code_version.PACKAGE_FOLDER, tmp_path / "myoloop", ignore=ignored)

    def forget_checksums():
        code_version.code_version.cache_clear()
        code_version._read.cache_clear()

    def change(name):
        assert (copy / name).is_file()
        for module in ("_core.code_version", "stages.code"):
            monkeypatch.setattr(f"myoloop.{module}.PACKAGE_FOLDER", copy)
        (copy / name).write_bytes((copy / name).read_bytes() + b"\n")
        forget_checksums()

    yield change
    forget_checksums()


@pytest.mark.parametrize(
    ("name", "stages"),
    [
        ("service/app.py", set()),
        ("registry/models.py", set()),
        ("recordings/formats/edf.py", {"ingest"}),
        ("reporting/page.html", {"evaluate"}),
        ("stages/report/plots.py", {"evaluate"}),
        ("classifiers/svm.py", {"features", "tune", "train", "evaluate"}),
    ],
)
def test_a_file_bears_on_the_stages_that_use_it(upgrade, name, stages):
    before = {stage: stage_code(stage) for stage in STAMPED}
    upgrade(name)
    assert {stage for stage in STAMPED if stage_code(stage) != before[stage]} == stages


def test_dvc_sees_which_stage_an_upgrade_has_changed(tmp_path, upgrade):
    project = repro(finished_project(tmp_path / "project"), ["code"])
    (project.root / "dvc.yaml").write_text(template("dvc.yaml"))
    assert list(yaml.safe_load(template("dvc.yaml"))["stages"]) == ["code", *PIPELINE]
    with chdir(project.root), Repo.init(no_scm=True) as repo:
        repo.commit(None, force=True)
        upgrade("stages/report/plots.py")
        repro(project, ["code"])
        assert set(repo.status()) == {"code", "evaluate", "register"}


def test_with_no_code_stage_register_redoes_what_has_changed(
    tmp_path, upgrade, monkeypatch, capsys
):
    project = finished_project(tmp_path / "project")
    draw_nothing(monkeypatch)
    upgrade("stages/train.py")
    capsys.readouterr()
    for expected in ([("train", "1"), ("evaluate", "0")], []):
        repro(project, ["register"])
        assert re.findall(r"(\w+): (\d) to do", capsys.readouterr().err) == expected
