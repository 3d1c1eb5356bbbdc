"""Which of a folder's files are the recordings, among logs, summaries and other sensors' files."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from myoloop.ingest.layout.path_parts import line_up
from myoloop.ingest.layout.probes import Prober, spread
from myoloop.recordings.columns.headings import is_derived, named_role, words
from myoloop.recordings.source import OWN_FORMATS, bare_name

_PROBES = 3
_MOST_GROUPS = 8
_MOST_ODD = 12
_ORIGINAL = re.compile(r"(raw ?)?s?emg|raw( data)?|unprocessed")
_PROCESSED = re.compile(r"\b((pre)?processed|features?|normali[sz]ed|labels?|kinematics?)\b")


def main_group(
    names: Sequence[str], probe: Prober, needs_setting: Callable[[str], bool]
) -> list[str]:
    """The largest group of readable files that have the same depth and extension.

    A recorder's own files give way to their exports, other sensors' files to those of the EMG, and
    files without labels to fewer that have them. Files of another extension join the group if they
    are more of the same, and not copies.
    """
    roles = [named_role(bare_name(Path(name)).stem) for name in names]
    if set(roles) == {"emg", "other"}:
        names = [name for name in names if "emg" in Path(name).name.lower()] or names
    kinds = defaultdict(list)
    for name in names:
        kinds[name.count("/"), bare_name(Path(name)).suffix.lower()].append(name)

    def weight(group: Sequence[str]) -> float:
        tried = spread(group, _PROBES)
        found = [each for name in tried if (each := probe(name))]
        share = 1 if found else 0.5 if any(map(needs_setting, tried)) else 1e-6
        share *= 4 if any("label" in each.own_fields for each in found) else 1
        second = bare_name(Path(group[0])).suffix.lower() in (*OWN_FORMATS, ".json")
        return len(group) * share * (0.4 if second else 1)

    largest = sorted(kinds.values(), key=len, reverse=True)[:_MOST_GROUPS]
    main, *others = sorted(largest, key=weight, reverse=True)
    more = {name for group in others if _is_more(group, main, probe) for name in group}
    return _originals([name for name in names if name in more.union(main)] if more else main)


def _is_more(group: Sequence[str], main: Sequence[str], probe: Prober) -> bool:
    """Whether ``group`` has names and channels like those of ``main``, and signal of its own."""
    name, shapes = group[0], set(map(_shape, main))
    if name.count("/") != main[0].count("/") or name.lower().endswith(".json"):
        return False
    own, usual = probe(name), probe(main[0])
    if not (own and usual and len(own.levels) == len(usual.levels) and _shape(name) in shapes):
        return False
    if {_stem(each) for each in group} & {_stem(each) for each in main}:
        return False
    namesakes = [each for each in main if Path(_stem(each)).name == Path(_stem(name)).name]
    return not any(
        other.n_samples == own.n_samples and np.ptp(other.levels - own.levels) < 1e-3
        for each in namesakes[:_MOST_ODD]
        if (other := probe(each)) and len(other.levels) == len(own.levels)
    )


def _stem(name: str) -> str:
    return str(Path(name).with_name(bare_name(Path(name)).stem))


def _shape(name: str) -> str:
    return re.sub(r"\d+", "0", bare_name(Path(name)).stem.casefold())


def _originals(names: list[str]) -> list[str]:
    """Where a part of the path says raw or EMG in some files, and filtered or IMU in the others."""
    for part in line_up(names):
        said = {value: words(value) for value in set(part.values)}
        wanted = {value for value, text in said.items() if _ORIGINAL.fullmatch(text)}
        if len(wanted) == 1 and all(
            named_role(text) == "other" or is_derived(text) or _PROCESSED.search(text)
            for value, text in said.items()
            if value not in wanted
        ):
            kept = [name for name, value in zip(names, part.values, strict=True) if value in wanted]
            if len(kept) < len(names):
                return _originals(kept)
    return names


def strays(names: Sequence[str], probe: Prober) -> list[str]:
    """Files with a name like no other's, which are unreadable or have other channels than most."""
    shapes = Counter(map(_shape, names))
    odd = [name for name in names if shapes[_shape(name)] == 1]
    if len(odd) > _MOST_ODD or len(names) < 3:
        return []
    counts = Counter(len(each.levels) for name in spread(names, 7) if (each := probe(name)))
    if not counts:
        return []
    (usual, n_usual), *others = counts.most_common()
    found = {name: probe(name) for name in odd}
    # In a folder with a file per subject, each may well have channels of its own.
    return [
        name
        for name, each in found.items()
        if not each or (len(each.levels) != usual and not each.repeats and n_usual > len(others))
    ]
