"""The stages of the DVC pipeline, and making a new project."""

from collections.abc import Callable
from importlib import import_module

from myoloop._core.files import write_text
from myoloop.project.folder import Project
from myoloop.stages import code
from myoloop.stages.experiments import experiment_name, home_project
from myoloop.stages.jobs import say
from myoloop.stages.outputs import made_by

__all__ = ["STAGES", "run_stage"]

_PIPELINE = ("ingest", "features", "tune", "train", "evaluate", "register")
STAGES = ("demo", "code", *_PIPELINE)


def run_stage(name: str, project: Project) -> None:
    """Run one of ``STAGES``, importing only what it needs."""
    if experiment := experiment_name():
        write_text(home_project(project).experiment_marker, f"{experiment}\n")
    if outdated := _outdated_before(name, project):
        say(name, f"myoloop has changed, so these stages run again first: {', '.join(outdated)}")
    for stage in (*outdated, name):
        run: Callable[[Project], None] = import_module(f"myoloop.stages.{stage}").run
        run(project)


def _outdated_before(name: str, project: Project) -> tuple[str, ...]:
    """The stages that DVC has skipped though their code is new, and those that follow them.

    The dvc.yaml of myoloop 0.1.0 has no ``code`` stage. But it always runs ``register``.
    """
    is_tracked = (project.root / code.FOLDER).is_dir()
    if name not in _PIPELINE or is_tracked or not project.recordings_dir.is_dir():
        return ()
    earlier = _PIPELINE[: _PIPELINE.index(name)]
    for index, stage in enumerate(earlier):
        if made_by(project, stage) not in (None, code.stage_code(stage)):
            return earlier[index:]
    return ()
