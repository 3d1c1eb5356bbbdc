"""``myoloop init``: a project folder from a folder of recordings."""

import argparse
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from myoloop._core.errors import MyoloopError
from myoloop.cli._ingest import add_ingest_flags
from myoloop.cli._init_flags import (
    Given,
    blank_for,
    command_line,
    given_settings,
    section_of,
    typed_value,
)
from myoloop.cli._shell import as_typed
from myoloop.project.folder import Project
from myoloop.recordings.names import counted, listing

if TYPE_CHECKING:
    from myoloop.ingest.proposal import Proposal
    from myoloop.project.params import Params


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="the project folder to make")
    add("--recordings", type=Path, required=True, metavar="PATH", help="a folder, or one file")
    add(
        "--pattern",
        metavar="P",
        help="paths to read, with the fields {subject} {session} {label} {repetition} "
        "{channel}, and * for any text (default: proposed from the folder)",
    )
    add("--rest-label", metavar="L", help="the label that means no movement")
    add(
        "--ignored",
        action="append",
        default=[],
        metavar="L,L",
        help="labels at which the hand should hold still, such as typing,walking",
    )
    add(
        "--label-names",
        action="append",
        default=[],
        metavar="OLD=NEW[,...]",
        help="new names for labels, such as 0=rest,1=fist,4=fist; labels with one name become one",
    )
    add(
        "--holdout",
        action="append",
        default=[],
        metavar="FIELD=V[,V]",
        help="what is scored and never trained on, such as session=test or repetition=5,6 "
        "(default: the last third of each label's repetitions)",
    )
    add(
        "--window-ms",
        type=float,
        metavar="N",
        help="the length of a window (default: 200, or more at a very low rate)",
    )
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
    from myoloop.ingest.subjects import find_subjects
    from myoloop.stages.new_project import check_vacant, create_project

    project, recordings = Project(args.folder.expanduser()), args.recordings.expanduser().absolute()
    check_vacant(project, recordings)
    given, proposal = _settle(args, recordings)
    params = _params(_with(given, {"window_ms": proposal.window_ms}))
    params = replace(params, ingest=proposal.settings)
    print(*proposal.summary, sep="\n")
    if rival := proposal.rival:
        print(f"For {rival.reason} instead, remove {args.folder} and run:")
        print(f"  {command_line(args, _with(given, rival.settings))}")
    matched = [
        file for files in find_subjects(recordings, params.ingest).values() for file in files
    ]
    named = {path for file in matched for path in (file.path, *file.companions)}
    paths = {path for path in named if os.access(path, os.R_OK)}
    if lost := sorted(path.name for path in named - paths):
        print(f"Note: {counted(len(lost), 'file')} cannot be opened: {listing(lost, 3)}")
    create_project(project, params, recordings if recordings.is_dir() else recordings.parent, paths)
    print(
        f"\nMade {args.folder}, with {counted(len(paths), 'file')} in recordings/ "
        "and the settings in params.yaml. Next:\n"
        f"  cd {as_typed(args.folder)}\n  dvc repro\n  myoloop serve"
    )


def _settle(args: argparse.Namespace, recordings: Path) -> "tuple[Given, Proposal]":
    """Propose settings, asking what the files leave open. With no terminal, a question ends it."""
    from myoloop.cli._questions import as_commands, ask, on_a_terminal
    from myoloop.ingest.proposal import Question, propose_settings

    given = at_first = given_settings(args)
    _params(given)

    def typed(name: str, text: str) -> dict[str, object]:
        answer = {name: typed_value(name, text)}
        _params(_with(given, answer))
        return answer

    while True:
        try:
            proposal = propose_settings(
                recordings, given["ingest"], given["signal"].get("window_ms")
            )
            _check_training(given, proposal)
        except Question as question:
            name = question.setting
            question.choices = tuple(
                choice for choice in question.choices if _with(given, choice.settings) != given
            )
            if not on_a_terminal() or (answer := ask(question, partial(typed, name))) is None:
                command = partial(_command_with, args, given)
                raise MyoloopError(as_commands(question, command, blank_for(name))) from None
            given = _with(given, answer)
        else:
            if given != at_first:
                print(f"\nWith your answers, the command is:\n  {command_line(args, given)}\n")
            return given, proposal


def _command_with(args: argparse.Namespace, given: Given, answer: Mapping[str, object]) -> str:
    return command_line(args, _with(given, answer))


def _with(given: Given, answer: Mapping[str, object]) -> Given:
    """``given`` with the settings in ``answer``. ``None`` takes a setting back."""
    merged = {section: dict(settings) for section, settings in given.items()}
    for name, value in answer.items():
        if value is None:
            merged[section_of(name)].pop(name, None)
        else:
            merged[section_of(name)][name] = value
    return merged


def _params(given: Given) -> "Params":
    from myoloop.project.params import Params
    from myoloop.training.adaptation.settings import AdaptationSettings

    params = Params(adaptation=AdaptationSettings(enabled=True))
    chosen = {name: replace(getattr(params, name), **values) for name, values in given.items()}
    return replace(params, **chosen)


def _check_training(given: Given, proposal: "Proposal") -> None:
    """Refuse now a window, band or feature that would stop ``dvc repro`` on these recordings."""
    if not given["signal"] and "search" not in given:
        return
    from myoloop.dsp import Windowing, design_front_end
    from myoloop.features import fit_extractor, is_fitted
    from myoloop.ingest.proposal import Choice, Question, window_for

    params = _params(_with(given, {"window_ms": proposal.window_ms}))
    device, samples = proposal.tried.device, proposal.tried.train[0].samples
    params.search.check_names()
    try:
        windowing = Windowing.from_ms(
            device.sample_rate_hz, proposal.window_ms, params.signal.step_ms
        )
        if specs := [spec for spec in params.search.specs() if not is_fitted(spec)]:
            fit_extractor(specs, [samples], windowing)
    except MyoloopError as error:
        if (suited := window_for(device.sample_rate_hz)) <= proposal.window_ms:
            raise
        choice = Choice({"window_ms": suited}, f"a window that suits {device.sample_rate_hz:g} Hz")
        raise Question(str(error), error.code, "window_ms", [choice]) from None
    if isinstance(params.signal.bandpass_hz, tuple):
        design_front_end([samples], device.sample_rate_hz, params.signal, device.envelope)
