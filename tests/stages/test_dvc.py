"""The whole job through real DVC, with no venv activated."""

import csv
import json
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir, contextmanager
from pathlib import Path

import mlflow
import numpy as np
import pytest
import yaml
from dvc.repo import Repo

from myoloop.cli import main
from myoloop.project.folder import Project
from myoloop.registry.models import Registry
from myoloop.stages.new_project import template
from tests.service.harness import WEARER, Service, bundle_of, eventually, push, register
from tests.stages.projects import (
    contents,
    finished_project,
    give_empty_registry,
    metrics,
    running,
    wearer,
    write_recordings,
)

ROOT = Path(__file__).parents[2]
DVC = str(Path(sys.executable).with_name("dvc"))
NOT_ACTIVATED = {**os.environ, "PATH": os.defpath}
QUICK = ["search.trials=2", "search.feature_sets=default", "search.classifiers=lda"]
QUICK += ["evaluate.faults=[]", "compute.jobs=1"]


def run(folder, *command, path=None):
    env = NOT_ACTIVATED | ({"PATH": f"{path}{os.pathsep}{os.defpath}"} if path else {})
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@contextmanager
def while_serving(project):
    """A stream of another subject loses no decision, and subject ``a`` is served afterwards."""
    register(project, bundle_of("sim"))
    fist, done, decisions = WEARER.signal("fist", 0.5, take=10), threading.Event(), []

    def keep_pushing(stream):
        while not done.wait(0.2):
            decisions.extend(push(stream, fist, rows=500))

    with Service(project, jobs=False) as service, service.stream("sim") as stream:
        with ThreadPoolExecutor(1) as pool:
            pushing = pool.submit(keep_pushing, stream)
            try:
                yield
                eventually(lambda: service.http.get("/v1/subjects/a").is_success)
            finally:
                done.set()
        pushing.result()
    assert {decision["raw_label"] for decision in decisions} == {"fist"}
    assert set(np.diff([decision["end_sample"] for decision in decisions])) == {50}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Made by init. Its first ``dvc repro`` is killed in the middle of a stage, the second ends."""
    folder = tmp_path_factory.mktemp("dvc")
    write_recordings(folder / "raw", "a")
    root = folder / "my project"
    options = [f"--recordings={folder / 'raw'}", "--sample-rate=1000", "--rest-label=rest"]
    options.append("--pattern={subject}/{label}_{repetition}.csv")
    assert main(["init", str(root), *options, *(f"--set={option}" for option in QUICK)]) == 0
    project = give_empty_registry(Project(root))
    astray = NOT_ACTIVATED | {"MYOLOOP_PROJECT": str(folder)}  # dvc repro must not follow it
    with while_serving(project):
        with running([DVC, "repro"], root, env=astray, stderr=subprocess.PIPE, text=True) as dvc:
            assert any(line.startswith("features: 1 to do") for line in dvc.stderr)
        assert not project.models_dir.exists()
        run(root, DVC, "repro")
    return project


def test_an_interrupted_run_ends_like_any_other(project, tmp_path):
    assert contents(project.models_dir) == contents(finished_project(tmp_path / "p").models_dir)
    run_id = Registry(project).champions()["a"].run_id
    tags = mlflow.MlflowClient(project.mlflow_uri).get_run(run_id).data.tags
    assert tags["mlflow.source.git.commit"] == run(project.root, "git", "rev-parse", "HEAD").strip()
    assert run(project.root, "git", "status", "--short") == "?? dvc.lock\n"


def test_only_the_code_and_the_registry_are_checked_again(project):
    with chdir(project.root), Repo() as repo:
        assert set(repo.status()) == {"code", "register"}


def test_dvc_shows_the_metrics_and_plots(project):
    shown = json.loads(run(project.root, DVC, "metrics", "show", "--json"))
    assert shown[""]["data"]["reports/metrics.json"]["data"] == metrics(project)
    plots = json.loads(run(project.root, DVC, "plots", "show", "--json"))
    assert set(plots) == {"data"}
    assert set(plots["data"]) == {"accuracy", "search", "reports/plots/confusion/a.png"}
    (point,) = plots["data"]["accuracy"][0]["content"]["data"]["values"]
    assert (point["subject"], point["accuracy"]) == ("a", metrics(project)["mean"]["accuracy"])


def test_a_fresh_clone_pulls_and_serves(project, tmp_path):
    remote, clone = tmp_path / "remote", Project(tmp_path / "clone")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    run(project.root, DVC, "remote", "add", "--default", "store", str(remote))
    with Repo(str(project.root)) as repo:
        repo.push()
    run(project.root, *git, "add", "--all")
    run(project.root, *git, "commit", "--message=Train")
    run(tmp_path, "git", "clone", "--config=core.autocrlf=true", str(project.root), str(clone.root))
    with Repo(str(clone.root)) as repo:
        repo.pull()
    assert run(clone.root, ".dvc/run-myoloop", "--version", path=Path(DVC).parent).startswith(
        "myoloop"
    )
    for name in ("dvc.yaml", "dvc.lock", "params.yaml", "recordings.dvc"):
        assert b"\r" not in (clone.root / name).read_bytes()
    assert contents(clone.models_dir) == contents(project.models_dir)
    with Service(give_empty_registry(clone), jobs=False) as service:
        samples = wearer("a").signal("fist", 0.2, take=10).tolist()
        reply = service.http.post("/v1/predict", json={"subject": "a", "samples": samples})
    assert reply.json()["decisions"][0]["raw_label"] == "fist"


def test_an_experiment_in_a_copy_is_logged_at_home_and_not_promoted(project):
    before = Registry(project).versions("a")
    run(project.root, DVC, "exp", "run", "--temp", "--name=eager", "-S", "decisions.votes=1")
    assert Registry(project).versions("a") == before
    client = mlflow.MlflowClient(project.mlflow_uri)
    query = "tags.kind = 'experiment' AND tags.dvc_experiment = 'eager'"
    (logged,) = client.search_runs([before[0].tags["experiment_id"]], query)
    assert logged.data.params["decisions.votes"] == "1"
    shown = csv.DictReader(run(project.root, DVC, "exp", "show", "--csv").splitlines())
    (row,) = (row for row in shown if row["Experiment"] == "eager")
    assert float(row["mean.movement_made"]) == logged.data.metrics["movement_made"]


def test_the_repositorys_pipeline_is_the_one_that_init_writes():
    own = yaml.safe_load((ROOT / "dvc.yaml").read_text())
    del own["stages"]["demo"]
    assert own == yaml.safe_load(template("dvc.yaml"))
    for name in ("config", "run-myoloop", "run-myoloop.cmd"):
        assert (ROOT / ".dvc" / name).read_text() == template(name)
