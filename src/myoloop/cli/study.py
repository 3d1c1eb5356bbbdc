"""``myoloop study``: run a published method, or make its winner the champion."""

import os
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from myoloop._core.errors import MyoloopError
from myoloop._core.files import write_json
from myoloop.cli._shell import as_typed
from myoloop.project.folder import Project, find_project
from myoloop.studies import STUDIES


def configure(parser: ArgumentParser) -> None:
    commands = parser.add_subparsers(dest="study", metavar="STUDY", required=True)
    for name, summary in STUDIES.items():
        study = commands.add_parser(name, help=summary, description=summary)
        study.add_argument(
            "--recordings",
            metavar="PATH",
            help="a folder, or a name from `myoloop datasets` (default: the project's recordings, "
            "else the study's public set)",
        )
        study.add_argument("--params", type=Path, metavar="FILE", help="the study's settings")
        study.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help="change one setting, such as seed=1 or ingest.sample_rate_hz=1000",
        )
        study.add_argument("--out", type=Path, metavar="DIR", help=f"default: studies/{name}")
        study.add_argument(
            "--checksums", type=Path, metavar="FILE", help="only write the recordings' checksums"
        )
    promote = commands.add_parser("promote", help="make a study's winner the project's champion")
    promote.add_argument("out", type=Path, metavar="DIR", help="the study's results")
    for command in commands.choices.values():
        command.add_argument(
            "--project",
            type=Path,
            metavar="DIR",
            help="whose MLflow to use (default: this folder's)",
        )


def run(args: Namespace) -> None:
    project = _project(args.project)
    if args.study == "promote":
        _promote(args.out, project or find_project())
    else:
        _run(args, project)


def _project(folder: Path | None) -> Project | None:
    if folder is not None:
        if not folder.is_dir():
            raise MyoloopError(f"--project: {folder} is no folder", "no_project")
        return Project(folder)
    try:
        return find_project()
    except MyoloopError:
        if os.environ.get("MYOLOOP_PROJECT"):
            raise
        return None


def _run(args: Namespace, project: Project | None) -> None:
    from myoloop.studies.runner import find_study, run_study
    from myoloop.studies.settings import read_study_settings
    from myoloop.studies.sources import find_source

    study = find_study(args.study)
    settings = read_study_settings(study.settings, args.params, args.set)
    settings = replace(settings, recordings=args.recordings or settings.recordings)
    source = find_source(settings, study.dataset, project)
    if args.checksums:
        write_json(args.checksums, source.checksums())
        return
    out = args.out or Path("studies", study.name)
    count = f"{len(source.files)} subject{'s' * (len(source.files) != 1)}"
    print(f"Running {study.name} on {source.name}, {count}", flush=True)
    findings, warnings = run_study(study, settings, source, out)
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    table = findings.headline
    width = max(len(str(row[0])) for row in table.rows)
    print(f"\n{table.caption}")
    for method, *figures in (table.headers, *table.rows):
        print(f"{method:<{width}}", *(f"{figure:>12}" for figure in figures))
    print(f"\nReport: {out / 'index.html'}", flush=True)
    _log(out, project, args.project)


def _log(out: Path, project: Project | None, named: Path | None) -> None:
    from myoloop.studies.registering import log_study

    print(f"MLflow: {log_study(out, project or Project(out))}")
    if not any((out / "models").iterdir()):
        return
    if project:
        words = ["myoloop", "study", "promote", str(out)]
        steps = [as_typed(*words, "--project", named) if named else as_typed(*words)]
    else:
        steps = [as_typed("cd", out), "myoloop study promote .", "myoloop serve"]
    print("To serve the winner:", " && ".join(steps))


def _promote(out: Path, project: Project) -> None:
    from myoloop.studies.registering import promote_study

    for version in promote_study(out, project):
        print(f"{version.subject}: version {version.version} is the champion")
