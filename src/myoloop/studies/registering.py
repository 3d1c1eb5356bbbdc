"""Put a study's results in MLflow: the run, and the winner's bundles as champions."""

import json
from pathlib import Path

from myoloop._core.errors import MyoloopError
from myoloop._core.files import safe_name
from myoloop.decoding import read_bundle
from myoloop.project.folder import Project
from myoloop.registry.models import Registry
from myoloop.registry.records import Run, Version
from myoloop.studies.runner import read_summary

_EXPERIMENT = "myoloop-studies"


def log_study(out: Path, project: Project) -> str:
    """Log the results in ``out`` as one MLflow run, and return its address."""
    summary = read_summary(out)
    run = Run(
        summary["study"],
        summary["settings"],
        json.loads((out / "metrics.json").read_bytes()),
        [out / "index.html", out / "tables", out / "winner.yaml"],
        tags={"study": summary["study"]},
    )
    return Registry(project).log_run(_EXPERIMENT, run)


def promote_study(out: Path, project: Project) -> list[Version]:
    """Register the winner's bundles in ``out``, and make each its subject's champion."""
    summary, registry = read_summary(out), Registry(project)
    if not summary.get("served"):
        raise MyoloopError(f"{out} holds no models. Run the study with models: true.")
    bundles = {subject: out / "models" / safe_name(subject) for subject in summary["served"]}
    for path in bundles.values():
        read_bundle(path)  # all or none
    champions = []
    for subject, path in bundles.items():
        metrics, tags = {"accuracy": summary["served"][subject]}, {"study": summary["study"]}
        version = registry.register(path, kind="trained", metrics=metrics, tags=tags)
        champions.append(registry.promote(subject, version))
    return champions
