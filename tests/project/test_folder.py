import subprocess
import sys

import pytest
import sqlalchemy

from myoloop import MyoloopError
from myoloop.project.folder import Project, find_project
from myoloop.project.params import Params


def test_a_folder_without_params_is_no_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MYOLOOP_PROJECT", raising=False)
    with pytest.raises(MyoloopError, match="myoloop init"):
        find_project()
    (tmp_path / "params.yaml").touch()
    assert find_project().root == tmp_path.resolve()
    assert find_project().params == Params()


def test_the_environment_overrides_the_folder_and_the_databases(tmp_path, monkeypatch):
    monkeypatch.setenv("MYOLOOP_PROJECT", str(tmp_path))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://127.0.0.1:1")
    monkeypatch.setenv("MYOLOOP_DATABASE_URL", "sqlite://")
    project = find_project()
    assert (project.mlflow_uri, project.database_url) == ("http://127.0.0.1:1", "sqlite://")
    monkeypatch.setenv("MYOLOOP_PROJECT", str(tmp_path / "gone"))
    with pytest.raises(MyoloopError, match="no folder"):
        find_project()


def test_signs_in_the_folders_name_survive_the_database_url(tmp_path):
    project = Project(tmp_path / "50%20 Müller?#")
    assert sqlalchemy.make_url(project.database_url).database == f"{project.state_dir}/service.db"


def test_finding_a_project_imports_nothing_heavy():
    code = "import sys; from myoloop.project.folder import find_project; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"mlflow", "pandas", "numpy", "yaml"} & set(loaded)
