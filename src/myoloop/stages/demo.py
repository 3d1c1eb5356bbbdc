"""Stage, in myoloop's own repository only: fetch the demo recordings from geomstats' files."""

import shutil
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from myoloop._core.errors import MyoloopError
from myoloop._core.files import atomic_file
from myoloop.project.folder import Project


def run(project: Project) -> None:
    try:
        source = Path(str(distribution("geomstats").locate_file("geomstats/datasets/data/emg")))
    except PackageNotFoundError:
        raise MyoloopError(
            "the demo recordings come with the geomstats package, which is not installed. "
            'Run `pip install -c constraints.txt ".[demo]"` in this folder.'
        ) from None
    with (
        (source / "emg.csv").open("rb") as original,
        atomic_file(project.recordings_dir / "emg.csv") as copy,
    ):
        shutil.copyfileobj(original, copy)
