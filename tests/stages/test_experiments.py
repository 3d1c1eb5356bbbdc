"""``dvc exp run``, told by the variable that DVC sets. test_dvc.py runs a real one."""

import pytest

from myoloop.registry.models import Registry
from tests.service.harness import Service, eventually
from tests.stages.projects import draw_nothing, finished_project, repro, with_params


@pytest.fixture
def project(tmp_path, monkeypatch):
    project = finished_project(tmp_path / "project")
    draw_nothing(monkeypatch)
    monkeypatch.setenv("DVC_EXP_NAME", "eager")
    monkeypatch.setenv("DVC_ROOT", str(project.root))
    return with_params(project, decisions={"min_confidence": 0.55})


def test_an_experiment_is_judged_only_once_it_is_adopted(project, monkeypatch, capsys):
    repro(project)
    assert "experiment eager changes no champion" in capsys.readouterr().err
    assert [version.is_champion for version in Registry(project).versions("a")] == [True]
    monkeypatch.delenv("DVC_EXP_NAME")
    repro(project, ["register"])
    assert Registry(project).champions()["a"].version == "2"
    assert not project.experiment_marker.exists()


def test_a_first_start_does_not_serve_what_an_experiment_has_left(project, monkeypatch):
    Registry(project).forget("a")
    repro(project, ["train"])
    monkeypatch.delenv("DVC_EXP_NAME")
    with Service(project, jobs=False) as service:
        assert "experiment" in eventually(lambda: service.logged("no_models"))[0]["advice"]
    assert Registry(project).versions("a") == []
