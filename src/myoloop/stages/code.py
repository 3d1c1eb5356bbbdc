"""Stage: write a checksum of each stage's code, so that DVC notices an upgrade."""

from pathlib import Path

from myoloop._core.code_version import PACKAGE_FOLDER, code_version
from myoloop._core.files import write_text
from myoloop.project.folder import Project

FOLDER = Path("data/code")
_BESIDES_IMPORTS = {  # what a stage loads by a computed name, or reads as a file
    "ingest": ("recordings/formats",),
    "features": (),
    "tune": (),
    "train": (),
    "evaluate": ("reporting",),
}
# These only bring a stage its settings and inputs, which its stamps hold anyway.
_NO_BEARING = (
    "project/folder.py",
    "project/params.py",
    "registry",
    "stages/code.py",
    "stages/experiments.py",
    "stages/jobs.py",
    "stages/runner.py",
    "stages/earlier_models.py",
)


def run(project: Project) -> None:
    for stage in _BESIDES_IMPORTS:
        write_text(project.root / FOLDER / stage, f"{stage_code(stage)}\n")


def stage_code(stage: str) -> str:
    """A checksum of all of myoloop's code that can change what ``stage`` writes."""
    paths = (PACKAGE_FOLDER / name for name in (f"stages/{stage}.py", *_BESIDES_IMPORTS[stage]))
    return code_version(*paths, without=_NO_BEARING)
