"""PhysioNet's WFDB: a ``.hea`` header, and the signal files that it names."""

import re
from pathlib import Path

import numpy as np

from myoloop.recordings import limits
from myoloop.recordings.names import tidy
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Column, Table

NAME = "WFDB"
_HEADER_CHARACTERS = 1 << 18


def claims(source: Source) -> bool:
    suffix = source.path.suffix
    return suffix == ".hea" or (suffix == ".dat" and source.path.with_suffix(".hea").is_file())


def signal_files(path: Path) -> list[Path]:
    """The files that a header names; none if ``path`` is no header."""
    if path.suffix != ".hea" or not path.is_file():
        return []
    with path.open(errors="replace") as file:
        lines = re.findall(r"^[ \t]*([^#\s]\S*)", file.read(_HEADER_CHARACTERS), re.MULTILINE)
    return [
        path.parent / name for name in dict.fromkeys(lines[1:]) if Path(name).name == name != ".."
    ]


def read(source: Source, settings: IngestSettings) -> Table:
    import wfdb

    stem = str(source.path.absolute().with_suffix(""))
    header = wfdb.rdheader(stem)
    if isinstance(header, wfdb.MultiRecord):
        raise source.error("a record in several segments is not supported. Read its segments.")
    limits.check_limit(source.name, "channels", header.n_sig, limits.MAX_COLUMNS)
    n_bytes = 2 * header.n_sig * (header.sig_len or 0)
    limits.check_unpacked(source.name, n_bytes, n_bytes)
    for name in set(header.file_name):
        Source(source.path.with_name(name), Path(source.name).with_name(name).as_posix()).check()
    record = wfdb.rdrecord(stem, smooth_frames=False, return_res=32)
    signals = zip(
        record.sig_name, record.e_p_signal, record.units, record.samps_per_frame, strict=True
    )
    return Table(
        [
            Column(tidy(name or ""), np.asarray(values), unit or "", rate_hz=float(record.fs * n))
            for name, values, unit, n in signals
        ]
    )
