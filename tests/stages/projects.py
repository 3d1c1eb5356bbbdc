"""A small project of simulated recordings, and its pipeline run in this process."""

import atexit
import json
import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from myoloop.project.folder import Project
from myoloop.project.params import ComputeSettings, EvaluateSettings, Params
from myoloop.project.template import render_params
from myoloop.recordings.settings import IngestSettings
from myoloop.simulator import SimulatedWearer
from myoloop.stages import run_stage
from myoloop.training.settings import SearchSettings
from tests.service.harness import _empty_registry

PIPELINE = ("ingest", "features", "tune", "train", "evaluate", "register")
TO_MODELS = PIPELINE[:4]
PARAMS = Params(
    ingest=IngestSettings("{subject}/{label}_{repetition}.csv", 1000, rest_label="rest"),
    search=SearchSettings(trials=2, feature_sets=("default",), classifiers=("lda",)),
    evaluate=EvaluateSettings(faults=()),
    compute=ComputeSettings(jobs=1),
)


def wearer(subject="a", **options):
    return SimulatedWearer(seed=sum(subject.encode()), **{"n_channels": 4, **options})


def write_recordings(folder, subject, takes=range(6), person=None):
    """One second of each label per take. Of six takes, the last two are held out."""
    person = person or wearer(subject)
    (folder / subject).mkdir(parents=True, exist_ok=True)
    for label in person.labels:
        for take in takes:
            samples = person.signal(label, 1.0, take)
            np.savetxt(folder / subject / f"{label}_{take}.csv", samples, "%.4f", ",")


def new_project(root, subjects=("a",), params=PARAMS):
    for subject in subjects:
        write_recordings(root / "recordings", subject)
    (root / "params.yaml").write_text(render_params(params))
    return give_empty_registry(Project(root))


def give_empty_registry(project):
    project.state_dir.mkdir(parents=True, exist_ok=True)
    project.embedded_mlflow_file.write_bytes(_empty_registry())
    return project


def with_params(project, **sections):
    """The project after changing settings, given as ``signal={"step_ms": 100}``."""
    changed = {name: replace(getattr(project.params, name), **to) for name, to in sections.items()}
    project.params_file.write_text(render_params(replace(project.params, **changed)))
    return Project(project.root)


def repro(project, stages=PIPELINE):
    for stage in stages:
        run_stage(stage, project)
    return project


@cache
def _finished():
    root = Path(tempfile.mkdtemp(prefix="myoloop-project-"))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    return repro(new_project(root)).root


def finished_project(root):
    """A private copy of a project in which subject ``a`` has been through every stage."""
    return Project(shutil.copytree(_finished(), root))


def draw_nothing(monkeypatch):
    """Drawing takes most of a run's time."""

    def touch(folder, *_):
        (folder / "part.html").touch()
        (folder / "confusion.png").touch()

    monkeypatch.setattr("myoloop.stages.report.subject.write_subject", touch)


def metrics(project):
    return json.loads((project.reports_dir / "metrics.json").read_bytes())


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}


@contextmanager
def running(command, cwd, **options):
    """A process in a group of its own, all of which is gone afterwards."""
    cwd.mkdir(parents=True, exist_ok=True)
    with subprocess.Popen(command, cwd=cwd, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
