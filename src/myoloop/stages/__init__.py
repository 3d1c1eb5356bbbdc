"""The stages of the DVC pipeline, and making a new project."""

from collections.abc import Callable
from importlib import import_module

from myoloop.project.folder import Project

__all__ = ["STAGES", "run_stage"]

STAGES = ("demo", "ingest", "features", "tune", "train", "evaluate", "register")


def run_stage(name: str, project: Project) -> None:
    """Run one of ``STAGES``, importing only what it needs."""
    run: Callable[[Project], None] = import_module(f"myoloop.stages.{name}").run
    run(project)
