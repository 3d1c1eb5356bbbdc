"""Where a project keeps things."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from myoloop._core.errors import MyoloopError

if TYPE_CHECKING:
    from myoloop.project.params import Params


@dataclass(frozen=True)
class Project:
    """A folder with a ``params.yaml``. Nothing is read or made until it is asked for."""

    root: Path

    def __post_init__(self) -> None:
        object.__setattr__(self, "root", Path(self.root).resolve())

    @cached_property
    def params(self) -> "Params":
        """The settings in ``params.yaml``, or the defaults where there is no such file."""
        from myoloop.project.params import Params, read_params

        return read_params(self.params_file) if self.params_file.exists() else Params()

    @property
    def params_file(self) -> Path:
        return self.root / "params.yaml"

    @property
    def recordings_dir(self) -> Path:
        return self.root / "recordings"

    @property
    def models_dir(self) -> Path:
        return self.root / "models"

    @property
    def reports_dir(self) -> Path:
        return self.root / "reports"

    @property
    def state_dir(self) -> Path:
        """The registry and the service's state. Neither git nor DVC ever touches it."""
        return self.root / ".myoloop"

    @property
    def experiment_marker(self) -> Path:
        """Exists from a ``dvc exp run`` to the next ``dvc repro``: ``models/`` may be a trial's."""
        return self.state_dir / "experiment"

    @property
    def embedded_mlflow_file(self) -> Path:
        return self.state_dir / "mlflow.db"

    @property
    def mlflow_uri(self) -> str:
        return os.environ.get("MLFLOW_TRACKING_URI") or sqlite_url(self.embedded_mlflow_file)

    @property
    def database_url(self) -> str:
        return os.environ.get("MYOLOOP_DATABASE_URL") or sqlite_url(self.state_dir / "service.db")


def sqlite_url(path: Path) -> str:
    """The SQLAlchemy URL of a database file, in which only ``%`` and ``?`` need escaping."""
    escaped = "".join(quote(char) if char in "%?" else char for char in path.as_posix())
    return f"sqlite:///{escaped}"


def find_project() -> Project:
    """The project that ``MYOLOOP_PROJECT`` names, or else the working directory's."""
    named = os.environ.get("MYOLOOP_PROJECT")
    if named:
        if not Path(named).is_dir():
            raise MyoloopError(f"MYOLOOP_PROJECT is {named!r}, which is no folder", "no_project")
        return Project(Path(named))
    project = Project(Path.cwd())
    if not (project.params_file.is_file() or project.state_dir.is_dir()):
        raise MyoloopError(
            f"{project.root} is not a myoloop project: it has no params.yaml. Change to the "
            "project's folder, set MYOLOOP_PROJECT, or make one with `myoloop init`.",
            "no_project",
        )
    return project
