"""Proposing ingest settings for a folder, and showing what they match."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from myoloop._core.errors import MyoloopError
from myoloop.ingest.layout.matching import MatchedFile, list_files, match_files
from myoloop.ingest.layout.path_parts import main_group
from myoloop.ingest.layout.pattern_inference import guess_pattern, spread
from myoloop.ingest.subjects import find_subjects, load_subject
from myoloop.recordings.names import counted, fold, listing, natural
from myoloop.recordings.reading import read_source, require_rate
from myoloop.recordings.recording import Recording
from myoloop.recordings.settings import IngestSettings, settings_from
from myoloop.recordings.source import Source
from myoloop.segments import SubjectData

_PROBES = 5
_TRIED_SUBJECTS = 3
_SHOWN_WARNINGS = 6
_WRONG_FLAG = ("no_sample_rate", "wrong_sample_rate", "unknown_name", "bad_holdout")


@dataclass(frozen=True)
class Proposal:
    """Settings for a folder, and lines that tell the user what they match and what was guessed."""

    settings: IngestSettings
    summary: tuple[str, ...]


def propose_settings(
    folder: str | PathLike[str], given: Mapping[str, object], window_ms: float = 200.0
) -> Proposal:
    """Complete the ``given`` settings from a few of the files, and try them on one subject.

    A setting that is missing or wrong for every subject tried raises ``MyoloopError``. A fault in
    one subject's files is only reported, since the others can go ahead.
    """
    folder = Path(folder)
    given = {name: value for name, value in given.items() if value not in (None, {}, [], ())}
    settings = settings_from(given)
    paths = list_files(folder)
    if not paths:
        raise MyoloopError(f"{folder}: it holds no recordings", "no_recordings")

    def read(name: str) -> Recording | None:
        try:
            return read_source(Source(paths[name], name), settings)
        except MyoloopError:
            return None

    guessed = []
    if "pattern" not in given:
        settings = replace(settings, pattern=guess_pattern(main_group(list(paths)), read))
        guessed.append("pattern")
    files = match_files(folder, settings.pattern)
    found = _from_files(files, settings)
    if "pattern" not in given and "subject_column" in found and len(files) == 1:
        found["pattern"] = settings.pattern.replace("{subject}", "*")
    tests = sorted({file.session for file in files if fold(file.session) in ("test", "testing")})
    if tests and "pattern" not in given:
        found["holdout"] = {"session": tests}
    found = {name: value for name, value in found.items() if name not in given}
    settings = settings_from({**vars(settings), **found})
    subjects = find_subjects(folder, settings)
    data, problems = _try_out(subjects, settings, window_ms)
    if data and data.rest_label is None and (rest := _zero_as_rest(data)):
        found["rest_label"] = rest
        settings = replace(settings, rest_label=rest)
        data, problems = _try_out(subjects, settings, window_ms)
    summary = _matches(settings, subjects, list(paths))
    summary += _described(data) if data else []
    guessed += [f"{name} {value!r}" for name, value in found.items() if name != "pattern"]
    summary += [f"Guessed: {', '.join(guessed)}"] if guessed else []
    return Proposal(settings, (*summary, *problems))


def _from_files(files: Sequence[MatchedFile], settings: IngestSettings) -> dict[str, object]:
    """The columns that a few of the files show to hold labels and subjects."""
    by_name = {file.name: file for file in files}
    found: dict[str, object] = {}
    errors, names = [], list(dict.fromkeys([*spread(list(by_name), _PROBES), *list(by_name)[:2]]))
    for file in (by_name[name] for name in names):
        source = Source(file.path, file.name)
        try:
            recording = require_rate(read_source(source, settings), source)
        except MyoloopError as error:
            errors.append(error)
            continue
        labels = recording.fields.get("label")
        in_path = labels and fold(file.label) in map(fold, labels.names)
        if "label" in recording.columns and labels and (file.label is None or in_path):
            found["label_column"] = recording.columns["label"]
        if "subject" in recording.fields and (
            len(recording.fields["subject"].names) > 1 or "{subject}" not in settings.pattern
        ):
            found["subject_column"] = recording.columns["subject"]
    # An ambiguous file is settled in params.yaml, so the project has to be made first.
    if len(errors) == len(names) and errors[0].code != "ambiguous_file":
        raise errors[0]
    return found


def _try_out(
    subjects: Mapping[str, Sequence[MatchedFile]], settings: IngestSettings, window_ms: float
) -> tuple[SubjectData | None, list[str]]:
    """The first subject that loads, and the problems of those before it."""
    data, errors = None, []
    for subject in list(subjects)[:_TRIED_SUBJECTS]:
        try:
            data = load_subject(subject, subjects[subject], settings, window_ms)
            break
        except MyoloopError as error:
            errors.append(error)
    if data is None and all(error.code in _WRONG_FLAG for error in errors):
        raise errors[0]
    return data, [f"Problem: {error}" for error in errors]


def _zero_as_rest(data: SubjectData) -> str | None:
    """The label 0, if it is the quietest, or is quiet and comes between the other labels."""
    levels = defaultdict(list)
    for segment in data.train:
        levels[segment.label].append(np.abs(np.diff(segment.samples[:8192], axis=0)).mean())
    by_level = sorted(levels, key=lambda label: np.median(levels[label]))
    for rank, label in enumerate(by_level[: (len(by_level) + 1) // 2]):
        is_pause = 3 * len(levels[label]) > len(data.train)
        quiet = np.median(levels[label]) < 1.25 * np.median(levels[by_level[0]])
        if fold(label) == "0" and (rank == 0 or (is_pause and quiet)):
            return label
    return None


def _matches(
    settings: IngestSettings, subjects: Mapping[str, Sequence[MatchedFile]], names: Sequence[str]
) -> list[str]:
    files = {file.name: file for own in subjects.values() for file in own}
    first = next(iter(files.values()))
    parts = {name: getattr(first, name) for name in ("subject", "session", "label", "repetition")}
    example = ", ".join(f"{k} {v}" for k, v in parts.items() if f"{{{k}}}" in settings.pattern)
    lines = [
        f"Pattern: {settings.pattern}",
        f"Matched: {counted(len(files), 'file')}, such as {first.name}"
        + f" ({example})" * bool(example),
        f"Subjects ({len(subjects)}): {listing(subjects, 16)}",
    ]
    if sessions := sorted({file.session for file in files.values()} - {""}, key=natural):
        lines.append(f"Sessions: {listing(sessions)}")
    beside = {path.name for file in files.values() for path in file.companions}
    if others := [name for name in names if name not in files and Path(name).name not in beside]:
        lines.append(f"Not matched: {counted(len(others), 'file')}: {listing(others, 3)}")
    return lines


def _described(data: SubjectData) -> list[str]:
    device = data.device
    labels = sorted({segment.label for segment in data.train}, key=natural)
    n_train, n_heldout = (
        len({(s.session, s.label, s.repetition) for s in side})
        for side in (data.train, data.heldout)
    )
    rest = "none is rest" if data.rest_label is None else f"rest is {data.rest_label}"
    lines = [
        f"Subject {data.subject}: {counted(device.n_channels, 'channel')} at "
        f"{device.sample_rate_hz:g} Hz{' (an envelope)' * device.envelope}; "
        f"{counted(n_train, 'repetition')} to train on, {n_heldout} held out",
        f"Labels ({len(labels)}): {listing(labels, 16)}; {rest}",
    ]
    lines += [f"Note: {warning}" for warning in data.warnings[:_SHOWN_WARNINGS]]
    if (n_more := len(data.warnings) - _SHOWN_WARNINGS) > 0:
        lines.append(f"Note: and {n_more} more, which dvc repro lists")
    return lines
