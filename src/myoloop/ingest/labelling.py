"""Where each of a subject's files gets its labels from, and which label is rest."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from myoloop._core.errors import MyoloopError, unknown_name
from myoloop.ingest.layout.matching import MatchedFile
from myoloop.recordings.names import fold, listing
from myoloop.recordings.recording import Recording
from myoloop.recordings.settings import NO_COLUMN, IngestSettings
from myoloop.recordings.table import Coded
from myoloop.segments import Segment

_REST_NAMES = (
    *("rest", "resting", "relax", "relaxed", "neutral", "idle", "nomotion", "nomovement"),
    *("ruhe", "repos", "reposo", "repouso", "riposo", "rust", "покой", "休息", "安静"),
)


def file_labels(
    file: MatchedFile, recording: Recording, settings: IngestSettings
) -> tuple[Coded, list[str]]:
    """Each sample's label, from the file itself or else from its path, and warnings."""
    own = recording.fields.get("label")
    if file.label is None:
        if own is None:
            others = listing(recording.left_out)
            hint = f" Its other columns: {others}." if others else ""
            raise MyoloopError(
                f"{file.name}: it has no labels. Put {{label}} in the pattern, set label_column "
                f"(--label-column), or put an events file beside it.{hint}",
                "no_labels",
            )
        return own, []
    chosen = not {settings.label_column, settings.events} <= {None, NO_COLUMN}
    if own is not None and (chosen or fold(file.label) in map(fold, own.names)):
        return own, []
    by_path = Coded(np.zeros(recording.n_samples, np.int32), (file.label,))
    overruled = (
        f"the label in the path is used, although the file has labels of its own "
        f"({listing(own.names)}). To use those, take {{label}} out of the pattern."
        if own is not None and len(own.names) > 1
        else None
    )
    return by_path.merged(settings.unlabelled), [overruled] if overruled else []


def scoped(
    labels: Mapping[str, Coded], recordings: Mapping[str, Recording]
) -> tuple[dict[str, Coded], list[str]]:
    """Keep apart labels that are numbers in different lists, such as Ninapro's exercises."""
    scopes = defaultdict(set)
    for name, coded in labels.items():
        for label in set(coded.names) - {recordings[name].rest_label}:
            scopes[label].add(recordings[name].label_scope)
    if all(len(each - {""}) < 2 for each in scopes.values()):
        return dict(labels), []

    def prefixed(coded: Coded, recording: Recording) -> Coded:
        rest, scope = recording.rest_label, recording.label_scope
        return replace(coded, names=tuple(n if n == rest else f"{scope}-{n}" for n in coded.names))

    renamed = {name: prefixed(coded, recordings[name]) for name, coded in labels.items()}
    return renamed, ["the exercises use the same label numbers, so each label starts with its own"]


def named_rest(labels: Iterable[str]) -> str | None:
    """The label that says it is rest, if one does."""
    by_key = {fold(label).replace("_", "").replace("-", ""): label for label in labels}
    return next((by_key[name] for name in _REST_NAMES if name in by_key), None)


def find_rest(
    subject: str, labels: Sequence[str], recordings: Iterable[Recording], given: str | None
) -> str | None:
    """The rest label: the one given, else the format's, else one that is named so."""
    if given is None:
        marked = (each.rest_label for each in recordings if each.rest_label in labels)
        return next(marked, None) or named_rest(labels)
    if fold(given) not in map(fold, labels):
        raise MyoloopError(
            f"subject {subject}: rest_label: {unknown_name('label', given, labels)}", "unknown_name"
        )
    return given


def usual_spellings(train: Sequence[Segment]) -> dict[str, str]:
    """For each folded label, how the training data most often spells it."""
    counts = Counter(segment.label for segment in train)
    return {fold(label): label for label, _ in reversed(counts.most_common())}
