import json
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import pytest
from dvc.repo import Repo
from mlflow import MlflowClient

from myoloop import load_decoder
from myoloop.cli import main
from myoloop.project.folder import Project
from myoloop.project.params import read_params
from myoloop.registry.models import Registry
from myoloop.studies import STUDIES
from myoloop.studies.runner import find_study
from myoloop.studies.sources import find_source
from tests.stages.projects import give_empty_registry
from tests.studies.subjects import RATE, subject, write_subject

ROOT = Path(__file__).parents[2]
INGEST = (
    f'ingest: {{pattern: "{{subject}}/{{label}}_{{repetition}}.csv", sample_rate_hz: {RATE}}}\n'
)
QUICK = "windows_ms: [250]\nmax_channels: 1\n"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MYOLOOP_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("DVC_SITE_CACHE_DIR", str(tmp_path / "site"))
    for variable in ("MYOLOOP_PROJECT", "MLFLOW_TRACKING_URI"):
        monkeypatch.delenv(variable, raising=False)


def test_dvc_repro_reports_and_logs_and_its_winner_becomes_the_champion(tmp_path, capsys):
    shutil.copytree(
        ROOT / "pipelines", "pipelines", ignore=shutil.ignore_patterns("results", "tmp", "cache")
    )
    shutil.copytree(ROOT / "src/myoloop/studies", "src/myoloop/studies")
    Path(".dvc").mkdir()
    shutil.copy(ROOT / ".dvc/run-myoloop", ".dvc")
    subprocess.run(["git", "init", "-q"], check=True)
    write_subject(tmp_path / "own", subject())
    Path("own/s3").mkdir()
    Path("own/s3/fist_0.csv").write_text("<b>not a recording\n")
    pipeline = tmp_path / "pipelines/channel-count"
    (pipeline / "params.yaml").write_text(f"recordings: ../../own\n{INGEST}{QUICK}")

    project = give_empty_registry(Project(tmp_path))
    command = [Path(sys.executable).with_name("dvc"), "repro"]
    done = subprocess.run(command, cwd=pipeline, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "1 of 3 channels" in done.stdout
    assert "myoloop study promote results --project ../.." in done.stdout
    with chdir(pipeline), Repo() as repo:
        assert list(repo.status(["dvc.yaml"])) == ["recordings"]
    out = pipeline / "results"
    report, metrics = (
        (out / "index.html").read_text(),
        json.loads((out / "metrics.json").read_text()),
    )
    assert "Subject s3 is left out" in report
    assert "data:image/png" in report
    assert (out / "tables/advice.csv").read_text().splitlines()[1].startswith("s1,")
    client = MlflowClient(project.mlflow_uri)
    (run,) = client.search_runs([client.get_experiment_by_name("myoloop-studies").experiment_id])
    assert run.data.metrics == metrics
    assert run.data.params["max_channels"] == "1"

    assert read_params(out / "winner.yaml").search.candidates()[0][1]["kernel"] == "linear"
    assert main(["study", "promote", str(out), "--project", "."]) == 0
    assert "s1: version 1 is the champion" in capsys.readouterr().out
    decoder = load_decoder(out / "models/s1")
    assert Registry(project).champions()["s1"].bundle_id == decoder.bundle.id
    assert decoder.bundle.recipe.classifier == "svm"
    assert metrics["served"] > 0.7


def test_a_project_lends_its_recordings_and_a_bare_folder_is_worked_out(tmp_path):
    write_subject(tmp_path / "recordings", subject())
    Path("params.yaml").write_text(INGEST)
    study = find_study("burg")
    assert list(find_source(study.settings(), study.dataset, Project(tmp_path)).files) == ["s1"]
    Path("params.yaml").unlink()
    given = ["--recordings", "recordings", "--set", f"ingest.sample_rate_hz={RATE}"]
    assert main(["study", "burg", *given, "--checksums", "sums.json"]) == 0
    assert len(json.loads(Path("sums.json").read_text())) == 24


@pytest.mark.parametrize("name", STUDIES)
def test_missing_recordings_say_where_to_get_them(name, capsys):
    assert main(["study", name]) == 1
    message = capsys.readouterr().err
    assert f"the {find_study(name).dataset} recordings are missing" in message
    assert "UCI Machine Learning Repository" in message or "github.com" in message


def test_a_folder_of_other_files_is_neither_overwritten_nor_promoted(tmp_path, capsys):
    write_subject(tmp_path / "own", subject())
    Path("own.yaml").write_text(INGEST)
    Path("models/s1").mkdir(parents=True)
    assert main(["study", "burg", "--recordings", "own", "--params", "own.yaml", "--out", "."]) == 1
    assert "files that no study wrote" in capsys.readouterr().err
    assert main(["study", "promote", "models", "--project", "."]) == 1
    assert "holds no study's results" in capsys.readouterr().err
