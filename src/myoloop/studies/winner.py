"""Turn a study's winning method into bundles, and into a project's settings."""

import shutil
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import yaml

from myoloop._core.errors import MyoloopError
from myoloop._core.files import safe_name, write_text
from myoloop.decoding import Decoder, save_bundle
from myoloop.segments import SubjectData
from myoloop.studies.findings import Findings, progress
from myoloop.studies.settings import StudySettings
from myoloop.training.bundles import train_bundle
from myoloop.training.metrics import evaluate


def write_winner(path: Path, findings: Findings, settings: StudySettings) -> None:
    """The sections of ``params.yaml`` with which the main pipeline trains the winner."""
    recipe = findings.winner
    sections = {
        "signal": asdict(settings.signal),
        "health": asdict(findings.health),
        "search": {
            "trials": 0,
            "feature_sets": [list(recipe.features)],
            "classifiers": [{"name": recipe.classifier, **recipe.params}],
        },
    }
    write_text(path, yaml.safe_dump(sections, sort_keys=False, default_flow_style=None))


def train_winner(
    subjects: Sequence[SubjectData], findings: Findings, settings: StudySettings, folder: Path
) -> tuple[dict[str, float], list[str]]:
    """Write each subject's bundle. Returns the held-out accuracies, and why any has no bundle."""
    accuracies, failures = {}, []
    for data in progress(subjects, "the winner's models"):
        try:
            bundle = train_bundle(
                data,
                findings.winner,
                signal=settings.signal,
                health=findings.health,
                seed=settings.seed,
            )
            accuracy = evaluate(Decoder(bundle, "local"), data.heldout).accuracy
        except MyoloopError as error:
            failures.append(f"Subject {data.subject} has no model: {error}")
            continue
        save_bundle(bundle, folder / safe_name(data.subject))
        accuracies[data.subject] = accuracy
    return accuracies, failures


def remove_bundles(folder: Path) -> None:
    """Clear an earlier run's bundles, so that none is taken for this run's."""
    for manifest in list(folder.glob("*/manifest.json")):
        shutil.rmtree(manifest.parent)
