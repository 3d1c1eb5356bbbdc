"""``myoloop init``: a project folder from a folder of recordings."""

import argparse
import shlex
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from myoloop._core.errors import MyoloopError, unknown_name
from myoloop.cli._ingest import add_ingest_flags, given_ingest
from myoloop.project.folder import Project


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="the project folder to make")
    add("--recordings", type=Path, required=True, metavar="PATH", help="a folder, or one file")
    add(
        "--pattern",
        metavar="P",
        help="paths to read, with the fields {subject} {session} {label} {repetition}, and * for "
        "any text (default: proposed from the folder)",
    )
    add("--rest-label", metavar="L", help="the label that means no movement")
    add(
        "--holdout",
        action="append",
        default=[],
        metavar="FIELD=V[,V]",
        help="what is scored and never trained on, such as session=test or repetition=5,6 "
        "(default: the last third of each label's repetitions)",
    )
    add("--window-ms", type=float, metavar="N", help="the length of a window (default: 200)")
    add("--step-ms", type=float, metavar="N", help="the time between decisions (default: 50)")
    add(
        "--set",
        action="append",
        default=[],
        metavar="SECTION.NAME=VALUE",
        help="any other setting of params.yaml, such as ingest.subject_column=person",
    )
    add_ingest_flags(parser)


def run(args: argparse.Namespace) -> None:
    from myoloop.ingest.proposal import propose_settings
    from myoloop.ingest.subjects import find_subjects
    from myoloop.project.params import Params
    from myoloop.stages.new_project import check_vacant, create_project

    project, recordings = Project(args.folder.expanduser()), args.recordings.expanduser().absolute()
    check_vacant(project, recordings)
    params, given = Params(), _given(args)
    chosen = {name: replace(getattr(params, name), **values) for name, values in given.items()}
    params = replace(params, **chosen)
    proposal = propose_settings(recordings, given["ingest"], params.signal.window_ms)
    params = replace(params, ingest=proposal.settings)
    print(*proposal.summary, sep="\n")
    matched = [
        file for files in find_subjects(recordings, params.ingest).values() for file in files
    ]
    paths = {path for file in matched for path in (file.path, *file.companions)}
    create_project(project, params, recordings if recordings.is_dir() else recordings.parent, paths)
    print(
        f"\nMade {args.folder}, with {len(paths)} file{'s' * (len(paths) != 1)} in recordings/ "
        "and the settings in params.yaml. Next:\n"
        f"  cd {shlex.quote(str(args.folder))}\n  dvc repro\n  myoloop serve"
    )


def _given(args: argparse.Namespace) -> dict[str, dict[str, Any]]:
    """The settings that the user chose, by section."""
    flags = {
        "ingest": {
            "pattern": args.pattern,
            **given_ingest(args),
            "rest_label": args.rest_label,
            "holdout": _holdout(args.holdout) or None,
        },
        "signal": {"window_ms": args.window_ms, "step_ms": args.step_ms},
    }
    given = {
        section: {name: value for name, value in values.items() if value is not None}
        for section, values in flags.items()
    }
    for section, name, value in map(_assignment, args.set):
        given.setdefault(section, {})[name] = value
    return given


def _holdout(options: list[str]) -> dict[str, list[str]]:
    holdout: dict[str, list[str]] = {}
    for option in options:
        field, _, text = option.partition("=")
        values = [value.strip() for value in text.split(",") if value.strip()]
        if not values:
            raise MyoloopError(
                f"--holdout must look like session=test or repetition=5,6, got {option!r}"
            )
        holdout.setdefault(field.strip().lower(), []).extend(values)
    return holdout


def _assignment(option: str) -> tuple[str, str, Any]:
    from myoloop.project.params import Params
    from myoloop.project.settings_file import read_value

    key, equals, text = option.partition("=")
    section, dot, name = key.strip().partition(".")
    if not (equals and dot):
        raise MyoloopError(f"--set must look like search.trials=20, got {option!r}")
    sections = {field.name: field.type for field in fields(Params) if is_dataclass(field.type)}
    if section not in sections:
        raise unknown_name("section", section, sections)
    return section, name, read_value(sections[section], name, text)
