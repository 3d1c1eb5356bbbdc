"""``myoloop demo``."""

import os
import shlex
import shutil
import signal
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--subject", help="default: the one with the median held-out accuracy")
    parser.add_argument("--channel", type=int, help="default: a much needed one that retrains well")
    parser.add_argument("--fault", default="noise", metavar="KIND", help="default: noise")


def run(args: Namespace) -> None:
    from myoloop.demo import run_demo
    from myoloop.ingest.calibration_file import SUFFIX
    from myoloop.project.folder import find_project

    project = find_project()
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that it clears up
    try:
        data = run_demo(project, args.subject, args.channel, args.fault)
    finally:
        signal.signal(signal.SIGTERM, before)
    program, source = _as_typed(), project.recordings_dir / data.heldout[0].source
    is_playable = source.is_file() and not source.name.endswith(SUFFIX)
    replay = [_near(source) if is_playable else "FILE", "--subject", data.subject]
    print(f"""
Next:
  Compare runs and models in the MLflow UI:  {program} ui
  Keep serving, on http://127.0.0.1:3000:    {program} serve
  Then, in a second terminal, be a gateway:  {program} replay {shlex.join(replay)}
  The pipeline's report:                     {_near(project.reports_dir / "index.html")}""")


def _as_typed() -> str:
    """The command that works in this shell, whose venv may not be activated."""
    program = Path(sys.executable).with_name("myoloop")
    if shutil.which("myoloop") == str(program) or not program.exists():
        return "myoloop"
    return shlex.quote(_near(program))


def _near(path: Path) -> str:
    return os.path.relpath(path) if path.is_relative_to(Path.cwd()) else str(path)
