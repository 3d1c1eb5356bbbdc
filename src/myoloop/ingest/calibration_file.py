"""A calibration as one file: what the service stores, and what it exports to the recordings.

``ingest`` reads these whatever its pattern, because they say for themselves whose they are.
"""

import io
import json
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from myoloop._core.errors import MyoloopError
from myoloop.ingest.common_device import conformed
from myoloop.ingest.layout.matching import MatchedFile
from myoloop.ingest.leaks import find_leaks
from myoloop.ingest.levels import scale_change, scales
from myoloop.ingest.splitting import split_segments
from myoloop.recordings.names import fold
from myoloop.segments import IGNORED, Device, Segment, SubjectData, movements_of

FOLDER = "calibrations"
SUFFIX = ".calibration.npz"
FORMAT_VERSION = 2  # format 1 has no units


def encode_calibration(data: SubjectData) -> bytes:
    """``data.train`` as an ``.npz`` of the samples, with the rest as JSON in ``about``."""
    about = {
        "format_version": FORMAT_VERSION,
        "subject": data.subject,
        "rest_label": data.rest_label,
        **asdict(data.device),
        "segments": [[s.label, s.repetition, len(s.samples)] for s in data.train],
    }
    file = io.BytesIO()
    samples = np.concatenate([s.samples for s in data.train], dtype=np.float32)
    np.savez(file, about=np.frombuffer(json.dumps(about).encode(), np.uint8), samples=samples)
    return file.getvalue()


def decode_calibration(file: Path | BinaryIO, name: str) -> SubjectData:
    """The inverse of :func:`encode_calibration`. ``name`` becomes each segment's source."""
    with _opened(file, name) as (about, arrays):
        device = Device.from_dict(about)
        labels, repetitions, lengths = zip(*about["segments"], strict=True)
        samples = arrays["samples"].reshape(sum(lengths), device.n_channels)
        pieces = np.split(samples, np.cumsum(lengths)[:-1])
        rows = zip(pieces, labels, repetitions, strict=True)
        segments = tuple(Segment(*row, source=name) for row in rows)
        return SubjectData(about["subject"], device, segments, (), about["rest_label"])


def find_calibrations(recordings: Path) -> list[MatchedFile]:
    """The exported calibrations in a folder of recordings, oldest first for each subject."""
    found = []
    for path in sorted(recordings.glob(f"{FOLDER}/*/[!.]*{SUFFIX}")):
        name = path.relative_to(recordings).as_posix()
        try:
            with _opened(path, name) as (about, _):
                subject = about["subject"]
        except MyoloopError:  # it fails again as a subject of its own, and takes no other with it
            subject = name
        found.append(MatchedFile(path, name, subject, path.name.removesuffix(SUFFIX)))
    return found


def is_calibration(file: MatchedFile) -> bool:
    return file.name.endswith(SUFFIX)


def with_calibrations(
    subject: str, data: SubjectData | None, files: Sequence[MatchedFile]
) -> SubjectData:
    """Add each file to the training side as a session, so that the held-out data stays as it is.

    A subject with no other ``data`` was enrolled live, and is split by the usual rule.
    """
    read = {file: decode_calibration(file.path, file.name) for file in files}
    base = data or replace(read[files[0]], subject=subject, train=())
    spellings = {fold(segment.label): segment.label for segment in base.train}
    usual = scales(base.train or read[files[0]].train)
    added, warnings = [], list(base.warnings)
    for file, calibration in read.items():
        calibration = conformed(calibration, base.device, usual, pair_unnamed=True)
        change = base.device.change_to(calibration.device)
        if change := change or scale_change(usual, scales(calibration.train)):
            warnings.append(f"{file.name}: it has {change}. It is left out.")
            continue
        for segment in calibration.train:
            label = spellings.setdefault(fold(segment.label), segment.label)
            added.append(replace(segment, label=label, session=file.session))
    leaks = find_leaks(base.heldout, added)
    warnings += [
        f"leak: {added[index].source} ({added[index].label}) repeats the held-out {twin.source}. "
        "It is left out of training."
        for index, twin in leaks.items()
    ]
    added = [segment for index, segment in enumerate(added) if index not in leaks]
    train, heldout = added, list(base.heldout)
    if not data:
        train, heldout = split_segments(subject, movements_of(added), {})
        train += [segment for segment in added if segment.label == IGNORED]
    return replace(
        base, train=(*base.train, *train), heldout=tuple(heldout), warnings=tuple(warnings)
    )


@contextmanager
def _opened(file: Path | BinaryIO, name: str) -> Iterator[tuple[dict[str, Any], Any]]:
    try:
        with np.load(file, allow_pickle=False) as arrays:
            about = json.loads(arrays["about"].tobytes())
            if about["format_version"] > FORMAT_VERSION:
                raise MyoloopError(f"{name} is from a newer myoloop. Upgrade.", "newer_format")
            yield about, arrays
    except MyoloopError:
        raise
    except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile) as error:
        raise MyoloopError(
            f"{name}: the calibration is damaged. Delete it, and export it again.", "corrupt_file"
        ) from error
