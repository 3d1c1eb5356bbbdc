"""``myoloop stage``: what ``dvc repro`` runs."""

import argparse
import os
from pathlib import Path

from myoloop.project import Project
from myoloop.stages import STAGES, run_stage


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", choices=STAGES)


def run(args: argparse.Namespace) -> None:
    # Subjects run side by side, one thread each. Libraries read these as they load.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # DVC tracks the working directory's files, whichever project MYOLOOP_PROJECT names.
    run_stage(args.name, Project(Path.cwd()))
