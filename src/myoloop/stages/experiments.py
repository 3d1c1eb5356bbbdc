"""Whether ``dvc exp run`` started this stage. An experiment is logged, and never served."""

import os
from pathlib import Path

from myoloop.project.folder import Project


def experiment_name() -> str | None:
    return os.environ.get("DVC_EXP_NAME") or None


def home_project(project: Project) -> Project:
    """The project with the registry. ``--temp`` and ``--queue`` run in a copy under its .dvc/."""
    home = Project(Path(os.environ.get("DVC_ROOT") or project.root))
    is_copy = experiment_name() and project.root.is_relative_to((home.root / ".dvc/tmp").resolve())
    return home if is_copy else project
