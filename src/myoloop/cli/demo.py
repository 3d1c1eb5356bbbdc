"""``myoloop demo``."""

import os
import shutil
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from myoloop._core.signals import exit_on_signals
from myoloop.cli._shell import as_typed


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--subject", help="default: the one with the median held-out accuracy")
    parser.add_argument("--channel", type=int, help="default: a much needed one that retrains well")
    parser.add_argument("--fault", default="noise", metavar="KIND", help="default: noise")


def run(args: Namespace) -> None:
    from myoloop.demo import lost_electrode, moved_electrodes
    from myoloop.ingest.calibration_file import SUFFIX
    from myoloop.project.folder import find_project

    project = find_project()
    with exit_on_signals():
        data = lost_electrode.run_demo(project, args.subject, args.channel, args.fault)
        moved_electrodes.run_demo(project, args.subject)
    program, source = _program(), project.recordings_dir / data.heldout[0].source
    is_playable = source.is_file() and not source.name.endswith(SUFFIX)
    replay = [_near(source) if is_playable else "FILE", "--subject", data.subject]
    print(f"""
Next:
  Compare runs and models in the MLflow UI:  {program} ui
  Keep serving, on http://127.0.0.1:3000:    {program} serve
  Then, in a second terminal, be a gateway:  {program} replay {as_typed(*replay)}
  The pipeline's report:                     {_near(project.reports_dir / "index.html")}""")


def _program() -> str:
    """The command that works in this shell, whose venv may not be activated."""
    program = shutil.which("myoloop", path=Path(sys.executable).parent)
    if program in (None, shutil.which("myoloop")):
        return "myoloop"
    return as_typed(_near(Path(str(program))))


def _near(path: Path) -> str:
    return os.path.relpath(path) if path.is_relative_to(Path.cwd()) else str(path)
