"""``myoloop stage``: what ``dvc repro`` runs."""

import argparse
import os
from pathlib import Path

from myoloop._core.threads import ONE_THREAD
from myoloop.project.folder import Project
from myoloop.stages import STAGES, run_stage


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", choices=STAGES)


def run(args: argparse.Namespace) -> None:
    os.environ.update(ONE_THREAD)  # subjects run side by side
    # DVC tracks the working directory's files, whichever project MYOLOOP_PROJECT names.
    run_stage(args.name, Project(Path.cwd()))
