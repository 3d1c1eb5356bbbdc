"""Guessing a pattern: which varying part of the paths is subject, session, label or repetition."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from myoloop.ingest.layout.path_parts import PathPart, line_up, pattern_of
from myoloop.recordings.recording import Recording
from myoloop.recordings.table import run_starts

Reader = Callable[[str], Recording | None]
"""Reads a file by its relative name. ``None`` if it can't be read."""

_HINTS = {
    "subject": "s su sub subj subject p pt participant patient person user id vp proband sujeto",
    "session": "se ses sess session d day visit week block sesion sitzung",
    "repetition": "r rep repeat repetition t tr trial run take round",
}
_LABEL_HINTS = ("c", "class", "g", "gesture", "label", "m", "mov", "movement", "motion", "task")
_SESSION_WORDS = re.compile(r"train(ing)?|test(ing)?|val(id(ation)?)?|pre|post", re.IGNORECASE)
_MOVEMENT_WORDS = re.compile(
    r"rest|relax|fist|open|close|pinch|grip|grasp|flex|exten|prona|supina|point|wave|walk|squat",
    re.IGNORECASE,
)
_PROBES = 4
_MOST_COMPARED = 48


def spread(names: Sequence[str], most: int) -> list[str]:
    """At most ``most`` of the names, from first to last."""
    places = np.unique(np.linspace(0, len(names) - 1, min(most, len(names))).round())
    return [names[int(place)] for place in places]


def guess_pattern(names: Sequence[str], read: Reader) -> str:
    """The likeliest pattern for files of one depth and extension."""
    parts = line_up(names)
    probes = [recording for name in spread(names, _PROBES) if (recording := read(name))]
    labelled = any(len(each.fields["label"].names) > 1 for each in probes if "label" in each.fields)
    free = _independent(parts)
    fields: dict[int, str] = {}

    def take(field: str, candidates: Sequence[int]) -> None:
        if candidates and field not in fields.values():
            fields[candidates[0]] = field
            free[:] = [index for index in free if index != candidates[0]]

    take("session", [i for i in free if all(map(_SESSION_WORDS.fullmatch, set(parts[i].values)))])
    # The path would overrule the repetitions that the files themselves number.
    numbered = any(
        len(p.fields["repetition"].names) > 1 for p in probes if "repetition" in p.fields
    )
    for field, hints in _HINTS.items():
        if not (numbered and field == "repetition"):
            take(field, [index for index in free if parts[index].hint in hints.split()])
    # One subject's folder: S1_E1.mat and S1_E2.mat still name that subject.
    fixed = [i for i, part in enumerate(parts) if part.is_number and not part.varies]
    take("subject", [index for index in fixed if parts[index].hint in _HINTS["subject"].split()])
    if labelled and not fields and "/" not in names[0] and _each_is_complete(probes):
        return pattern_of([PathPart(tuple(names)), parts[-1]], {0: "subject"})
    if not labelled:
        take("label", [index for index in free if _names_movements(parts[index])])
    # A folder is a person, unless the label and the repetition need every varying part.
    # Files that differ only in their time stamps are repetitions already.
    stamped = len(set(zip(*(part.values for part in parts), strict=True))) < len(names)
    wanted = {"label"} if stamped else {"label", "repetition"}
    needed = 0 if labelled else len(wanted - set(fields.values()))
    if len(free) > needed:
        take("subject", [i for i in free if parts[i].in_folder or len(free) > 1 or not labelled])
    if not labelled:
        take("label", _by_label_likelihood(free, parts, fields, names, read))
        take("repetition", [index for index in reversed(free) if parts[index].is_number])
    shared = [index for index in free if len(set(parts[index].values)) < len(names)]
    take("session", [i for i in free if parts[i].in_folder or (not labelled and i in shared)])
    if free and not labelled:  # with a * beside it, one {repetition} would stand for several files
        fields = {index: field for index, field in fields.items() if field != "repetition"}
    return pattern_of(parts, fields)


def _independent(parts: Sequence[PathPart]) -> list[int]:
    """The varying parts, less those that only repeat an earlier one, as in ``s1/s1_fist.csv``."""
    found: list[int] = []
    for index, part in enumerate(parts):
        if part.varies and not any(_go_together(parts[other], part) for other in found):
            found.append(index)
    return found


def _go_together(one: PathPart, other: PathPart) -> bool:
    n_pairs = len(set(zip(one.values, other.values, strict=True)))
    return n_pairs == len(set(one.values)) == len(set(other.values))


def _names_movements(part: PathPart) -> bool:
    values = set(part.values)
    return 3 * sum(bool(_MOVEMENT_WORDS.search(value)) for value in values) >= len(values)


def _each_is_complete(probes: Sequence[Recording]) -> bool:
    """Whether each file has enough movements, often enough, to be a subject by itself."""
    label_sets = []
    for recording in probes:
        if "label" not in recording.fields:
            return False
        codes = recording.fields["label"].codes
        runs = Counter(codes[np.union1d(run_starts(codes), recording.breaks).astype(int)].tolist())
        if np.median([count for code, count in runs.items() if code >= 0] or [0]) < 2:
            return False
        label_sets.append(frozenset(recording.fields["label"].names))
    return len(set(label_sets)) == 1 or min(map(len, label_sets)) > 2


def _by_label_likelihood(
    free: Sequence[int],
    parts: Sequence[PathPart],
    fields: dict[int, str],
    names: Sequence[str],
    read: Reader,
) -> list[int]:
    """Words before numbers. Between numbers, the signal decides: one label's files look alike."""
    if words := [index for index in reversed(free) if not parts[index].is_number]:
        return words
    if len(free) < 2:
        return list(free)
    people = [parts[i].values for i, field in fields.items() if field in ("subject", "session")]
    rows = [row for row in range(len(names)) if all(values[row] == values[0] for values in people)]
    rows = np.random.default_rng(0).permutation(rows)[:_MOST_COMPARED].tolist()
    levels = {
        row: np.log(np.nanstd(recording.samples, axis=0) + 1e-30)
        for row in rows
        if (recording := read(names[row]))
    }
    usual = Counter(map(len, levels.values())).most_common(1)
    levels = {row: level for row, level in levels.items() if len(level) == usual[0][0]}

    def spread_within(index: int) -> tuple[float, bool]:
        groups = defaultdict(list)
        for row, level in levels.items():
            groups[parts[index].values[row]].append(level)
        squares = sum(len(group) * np.var(group, axis=0).sum() for group in groups.values())
        freedom = len(levels) - len(groups)
        return squares / freedom if freedom else np.inf, parts[index].hint not in _LABEL_HINTS

    return sorted(free, key=spread_within)
