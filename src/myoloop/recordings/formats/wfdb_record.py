"""PhysioNet's WFDB: a ``.hea`` header, and the signal files that it names."""

import re
from pathlib import Path

from myoloop.recordings import limits
from myoloop.recordings.names import tidy
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Column, Table

NAME = "WFDB"
_MEMORY_PER_VALUE = 16
_HEADER_CHARACTERS = 1 << 18


def claims(source: Source) -> bool:
    suffix = source.path.suffix
    return suffix == ".hea" or (suffix == ".dat" and source.path.with_suffix(".hea").is_file())


def signal_files(path: Path) -> list[Path]:
    """The files that a header names; none if ``path`` is no header."""
    if path.suffix != ".hea" or not path.is_file():
        return []
    names = dict.fromkeys(line.split()[0] for line in _entries(path)[1:])
    return [path.parent / name for name in names if Path(name).name == name != ".."]


def _entries(header: Path) -> list[str]:
    """The record's line, then one for each signal."""
    with header.open(encoding="utf-8-sig", errors="replace") as file:
        return re.findall(r"^[ \t]*([^#\s].*)", file.read(_HEADER_CHARACTERS), re.MULTILINE)


def read(source: Source, settings: IngestSettings) -> Table:
    import wfdb

    stem = str(source.path.absolute().with_suffix(""))
    header = wfdb.rdheader(stem)
    if isinstance(header, wfdb.MultiRecord):
        raise source.error("a record in several segments is not supported. Read its segments.")
    limits.check_limit(source.name, "channels", header.n_sig, limits.MAX_COLUMNS)
    n_stored = sum(
        path.stat().st_size for path in signal_files(Path(f"{stem}.hea")) if path.is_file()
    )
    n_values = sum(header.samps_per_frame) * (header.sig_len or 0) or n_stored
    source.check_memory(_MEMORY_PER_VALUE * n_values)
    for name in set(header.file_name):
        Source(source.path.with_name(name), Path(source.name).with_name(name).as_posix()).check()
    record = wfdb.rdrecord(stem, smooth_frames=False, return_res=32)
    # The library drops the µ of a unit, as it drops every byte that is not ASCII.
    about, *lines = _entries(Path(f"{stem}.hea"))
    rate, length = _rate_and_length(about, record.fs)
    units = [
        "µV" if unit == "V" and re.search(r"/[^\0-\x7f]+V", line) else unit
        for unit, line in zip(record.units, lines, strict=False)
    ]
    signals = zip(record.sig_name, record.e_p_signal, units, record.samps_per_frame, strict=True)
    return Table(
        [
            Column(tidy(name or ""), values[: length * n or None], unit or "", rate_hz=rate * n)
            for name, values, unit, n in signals
        ]
    )


def _rate_and_length(line: str, default_hz: float) -> tuple[float, int]:
    """The library stops reading the record's line at an exponent, as in ``2.048e+03``."""
    _, _, rate, length, *_ = [*line.split(), "", ""]
    return float(re.split("[/(]", rate)[0] or default_hz), int(length) if length.isdecimal() else 0
