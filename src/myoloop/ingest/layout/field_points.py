"""How well one varying part of the paths would do as each field.

Points are rough log odds: 1 is a custom, 3 a usual letter, and 5 a word that names the field.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from myoloop.ingest.layout.path_parts import PathPart
from myoloop.ingest.layout.probes import Change, Probe
from myoloop.ingest.layout.vocabulary import LETTER, WORD, points_for

_ALIKE = 0.25
"""Repetitions are usually no further apart than this, and movements at least twice as far."""
_MOST_FOR_REPETITIONS = 0.75
_SHARES = (0.45, 0.8)
"""Uneven repetitions are still under half as far apart as movements. People are nearly as far."""


@dataclass(frozen=True)
class Evidence:
    """What is known of a part besides its text. ``place`` counts the varying parts, from 0.

    ``n_places`` leaves out those at the end that can be no field.
    """

    place: int
    n_places: int
    labels_inside: bool
    change: Change
    unlike: float
    rest_points: float
    probes: Sequence[Probe]


def unlikeness(changes: Sequence[Change]) -> list[float]:
    """For each part, 0 if its files look alike, 1 if they don't, and between for in between."""
    distances = [each.distance or 0.0 for each in changes]
    known = [each for each in distances if each] or [1.0]
    alike = float(np.clip(1.3 * min(known), 0.1, _ALIKE))
    found = np.interp(distances, (alike, 2 * alike), (0, 1))
    if min(known) < _MOST_FOR_REPETITIONS:
        nearest = distances.index(min(known))
        by_share = min(found[nearest], np.interp(min(known) / max(known), _SHARES, (0, 1)))
        # People usually come first, and pooling them does more harm than parting repetitions.
        found[nearest] = by_share if nearest else (by_share + found[nearest]) / 2
    return list(map(float, found))


def field_points(group: Mapping[int, PathPart], evidence: Evidence) -> dict[str, tuple[float, int]]:
    """For each field that is possible, and for ``*``: the most points, and the part that has them.

    The parts of a ``group`` vary together, so any of them can stand for it.
    """
    best: dict[str, tuple[float, int]] = {}
    for index, part in group.items():
        said = points_for(part.hint, part.values)
        if part.is_number and points_for(part.earlier_hint, part.values[:1])["label"] == WORD:
            said["label"] = max(said["label"], LETTER)
        weigh = _with_labels_inside if evidence.labels_inside else _with_labels_in_path
        own = weigh(part, said, evidence)
        single = all(len(probe.levels) == 1 for probe in evidence.probes)
        if evidence.change.same_length and said["channel"] > (0 if single else LETTER):
            own["channel"] = said["channel"] + (1 if single else -1)
        if not part.can_be_field:
            own = {"*": 0.0}
        for field, points in own.items():
            if field not in best or points > best[field][0]:
                best[field] = (points, index)
    return best


def _by_custom(part: PathPart, evidence: Evidence) -> dict[str, float]:
    """Subjects come first and have folders, and repetitions are small numbers that come last."""
    points: dict[str, float] = defaultdict(float)
    first, last = evidence.place == 0, evidence.place == evidence.n_places - 1
    points["subject"] = 1.0 * first + 1.0 * part.in_folder - 4.0 * part.is_date
    points["session"] = 0.5 * part.in_folder + LETTER * part.is_date
    counts = 1.0 if part.is_number else 0.5 if part.counts else -3.0
    points["repetition"] = counts + 1.0 * last - 1.0 * part.in_folder
    points["label"] = -6.0 if part.is_date else 0.0 if part.counts else 1.5 + 1.0 * last
    return points


def _with_labels_in_path(
    part: PathPart, said: Mapping[str, float], evidence: Evidence
) -> dict[str, float]:
    points, unlike = _by_custom(part, evidence), evidence.unlike
    points["label"] += 5 * (unlike - 1) + evidence.rest_points
    points["subject"] += (unlike - 1) + 0.5 * (not part.counts)
    if part.counts and evidence.place == evidence.n_places - 1 and not part.in_folder:
        points["subject"] -= 2.5
    points["session"] -= 0.75 + 1.5 * unlike
    points["repetition"] -= 4 * unlike
    points["*"] = -1 - 4 * unlike
    return {field: points[field] + said[field] for field in points}


def _with_labels_inside(
    part: PathPart, said: Mapping[str, float], evidence: Evidence
) -> dict[str, float]:
    probes = evidence.probes
    if evidence.change.other_labels and said["subject"] < LETTER:
        return {"*": 0.0}  # each file has some of the movements
    if said["label"] >= LETTER:  # with only "on" and "off" inside, the path says what is on
        on_or_off = all(len(probe.labels) <= 2 for probe in probes)
        return {"*": 0.0, **({"label": said["label"]} if on_or_off else {})}
    custom = _by_custom(part, evidence)
    repeats = all(probe.repeats for probe in probes)
    own_fields = frozenset[str]().union(*(probe.own_fields for probe in probes))
    alone = evidence.n_places == 1 and not part.in_folder and not repeats
    points = {
        "*": 0.0,
        "subject": custom["subject"] + said["subject"] - 2 * alone,
        "session": custom["session"] + said["session"] + (0.25 if repeats else -0.25),
    }
    if said["repetition"] >= LETTER:
        points = {"*": 0.0, "repetition": said["repetition"]} | (
            {"session": points["session"]} if part.in_folder else {}
        )
    # The path would overrule what the files themselves say.
    return {field: worth for field, worth in points.items() if field not in own_fields}
