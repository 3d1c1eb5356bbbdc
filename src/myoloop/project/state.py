"""Where things are inside a project's state folder."""

import re
from pathlib import Path
from urllib.parse import unquote

from myoloop.project.folder import Project


def artifacts_dir(project: Project) -> Path:
    """Where MLflow's files go when there is no server to take them."""
    return project.state_dir / "artifacts"


def copies_dir(project: Project) -> Path:
    """What an MLflow upgrade or a restore has replaced. Each folder in it is a backup."""
    return project.state_dir / "replaced"


def service_lock_file(project: Project) -> Path:
    """Held while a service runs. Every release uses this name, so two never share a folder."""
    return project.state_dir / "keeper.lock"


def sqlite_file(url: str) -> Path | None:
    """The file that a SQLite URL names. ``None`` for any other URL."""
    match = re.match(r"sqlite(?:\+\w+)?:///([^?]+)", url)
    return Path(unquote(match[1])).resolve() if match else None
