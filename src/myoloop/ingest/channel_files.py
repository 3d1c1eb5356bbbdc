"""Joining files that each hold one channel of the same take."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from myoloop._core.arrays import Signal
from myoloop._core.errors import MyoloopError
from myoloop.ingest.layout.matching import MatchedFile
from myoloop.recordings.names import listing, natural
from myoloop.recordings.recording import Recording

_SHORTEST_TRIAL = 32  # a row with fewer values is one sample of several channels
_LENGTH_TOLERANCE = 0.01


def join_channels(
    files: Sequence[MatchedFile], recordings: Mapping[str, Recording]
) -> tuple[list[MatchedFile], dict[str, Recording]]:
    """One file and one recording for each take, named with ``*`` in place of the channel."""
    takes = defaultdict(list)
    for file in sorted(files, key=lambda file: natural(file.channel or "")):
        takes[file.take or file.name].append(file)
    joined = {
        take: _joined(take, own, recordings) if own[0].channel else recordings[take]
        for take, own in sorted(takes.items(), key=lambda item: natural(item[0]))
    }
    return [replace(takes[take][0], name=take) for take in joined], joined


def _joined(
    take: str, files: Sequence[MatchedFile], recordings: Mapping[str, Recording]
) -> Recording:
    parts = [recordings[file.name] for file in files]
    first, longest = parts[0], max(part.n_samples for part in parts)
    n_rows = min(part.n_samples for part in parts)
    if n_rows < (1 - _LENGTH_TOLERANCE) * longest or len({p.n_channels for p in parts}) > 1:
        shapes = listing(
            f"{file.name} has {part.n_samples:,} x {part.n_channels}"
            for file, part in zip(files, parts, strict=True)
        )
        raise MyoloopError(
            f"{take}: the channels of one take need the same rows and columns, but {shapes}. "
            "Check {channel} in the pattern.",
            "mixed_channels",
        )
    blocks = [part.samples[:n_rows] for part in parts]
    names = [f"ch{f.channel}" if str(f.channel).isdecimal() else str(f.channel) for f in files]
    warnings = tuple(dict.fromkeys(text for part in parts for text in part.warnings))
    if first.n_channels >= _SHORTEST_TRIAL:
        by_row = _persistence(blocks[0]) < 0.2 + _persistence(blocks[0].T)
        trials = np.stack([block if by_row else block.T for block in blocks], axis=-1)
        return Recording(
            trials.reshape(-1, len(files)),
            first.sample_rate_hz,
            tuple(names),
            tuple(part.units[0] for part in parts),
            first.format,
            breaks=tuple(range(trials.shape[1], trials[..., 0].size, trials.shape[1])),
            envelope=first.envelope,
            guesses=(f"each file is a channel, and each {'row' if by_row else 'column'} a trial",),
            warnings=warnings,
        )
    if first.n_channels > 1:
        names = [f"{name} {own}" for name in names for own in first.channel_names]
    return replace(
        first,
        samples=np.hstack(blocks),
        channel_names=tuple(names),
        units=tuple(unit for part in parts for unit in part.units),
        fields={role: coded[:n_rows] for role, coded in first.fields.items()},
        auxiliary={name: values[:n_rows] for name, values in first.auxiliary.items()},
        breaks=tuple(row for row in first.breaks if row < n_rows),
        gaps=tuple(sorted({row for part in parts for row in part.gaps if row < n_rows})),
        warnings=warnings,
    )


def _persistence(block: Signal) -> float:
    """How closely each row follows the one before it, from 0 to 1. Time runs where it is high."""
    centred = np.nan_to_num(block - np.nanmean(block, axis=0), nan=0.0).astype(np.float64)
    return abs(float((centred[1:] * centred[:-1]).sum() / max((centred**2).sum(), 1e-300)))
