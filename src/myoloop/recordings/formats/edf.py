"""EDF, EDF+, BDF and BDF+. Annotations become labels."""

import re
import warnings
from typing import Any

import numpy as np

from myoloop.recordings import limits
from myoloop.recordings.formats._edf_annotations import read_annotations
from myoloop.recordings.names import tidy
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Column, Table

NAME = "EDF"
_BDF = b"\xffBIOSEMI"
_BLOCK = 256  # bytes of header for the file, and again for each signal
_WHOLE, _REAL = rb" *[+-]?\d+ *", rb" *[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)? *"
_FIELDS = (
    ("header size", 184, 8, _WHOLE),
    ("number of data records", 236, 8, _WHOLE),
    ("duration of a data record", 244, 8, _REAL),
    ("number of signals", 252, 4, _WHOLE),
)
_SIGNAL_FIELDS = (
    ("physical minimum", 104, _REAL),
    ("physical maximum", 112, _REAL),
    ("digital minimum", 120, _WHOLE),
    ("digital maximum", 128, _WHOLE),
    ("number of samples per record", 216, _WHOLE),
)


def claims(source: Source) -> bool:
    dated = source.head.startswith(b"0       ") and re.match(rb"(\d\d\.){2}", source.head[168:174])
    return source.suffix in (".edf", ".bdf") or source.head.startswith(_BDF) or bool(dated)


def read(source: Source, settings: IngestSettings) -> Table:
    from edfio import read_bdf, read_edf

    with source.unpacked() as path, warnings.catch_warnings(action="ignore"):
        with path.open("rb") as file:
            header = file.read(_BLOCK * (limits.MAX_COLUMNS + 1))
        n_declared = _check_header(header, source)
        source.check_arrays(path.stat().st_size, path.stat().st_size * 2)
        is_bdf = header.startswith(_BDF)
        reader = read_bdf if is_bdf else read_edf
        # edfio maps a path into memory, and Windows could then not remove an unpacked copy.
        content = path if path == source.path else path.read_bytes()
        edf = reader(content, header_encoding=settings.encoding or "latin-1")
        columns, unused = [], {}
        for signal in edf.signals:
            if (
                signal.digital_min >= signal.digital_max
                or signal.physical_min == signal.physical_max
            ):
                unused[tidy(signal.label) or "a signal"] = "its range is empty, so it is unused"
            else:
                columns.append(_column(signal, is_bdf))
        starts, events = read_annotations(path, header, 3 if is_bdf else 2, settings.encoding)
    if not columns and unused:
        raise source.error("malformed EDF header: no signal has a range", code="malformed_header")
    late = np.array(starts) - edf.data_record_duration * np.arange(len(starts))
    half_a_sample = 0.5 / max((column.rate_hz or 1 for column in columns), default=1)
    if header[192:197] in (b"EDF+D", b"BDF+D") and np.any(np.abs(late) > half_a_sample):
        raise source.error(
            "the recording has gaps between its data records (EDF+D), which is not supported. "
            "Split it into continuous files."
        )
    cut_off = f"the file is cut off after {edf.num_data_records} of {n_declared} data records"
    short = edf.num_data_records < n_declared
    return Table(columns, events=events, skipped=unused, warnings=[cut_off] * short)


def _column(signal: Any, is_bdf: bool) -> Column:
    name, rate = tidy(signal.label), float(signal.sampling_frequency)
    if is_bdf and name == "Status":  # BioSemi: the trigger's code, under 8 bits of the system's own
        return Column(name, signal.digital & 0xFFFF, role="other", rate_hz=rate)
    unit = signal.physical_dimension.replace("\xc2\xb5", "µ").strip()
    return Column(name, signal.data.astype(np.float32), unit, rate_hz=rate)


def _check_header(header: bytes, source: Source) -> int:
    """Refuse a header whose fields are out of place. Returns the declared number of records."""

    def field(name: str, start: int, length: int, form: bytes) -> float:
        text = header[start : start + length].replace(b"\0", b" ")
        if len(text) < length or not re.fullmatch(form, text):
            raise malformed(
                f"the {name} should be a number, but is {text.decode('latin-1')!r}", start
            )
        return float(text)

    def malformed(cause: str, start: int) -> Exception:
        return source.error(
            f"malformed EDF header: {cause}. A field before it may be too short or too long. "
            "Export the file again.",
            f"byte {start}",
            "malformed_header",
        )

    size, n_records, _, n_signals = (int(field(*each)) for each in _FIELDS)
    limits.check_limit(source.name, "channels", n_signals, limits.MAX_COLUMNS)
    if n_signals < 1 or size != _BLOCK * (n_signals + 1):
        raise malformed(f"a header of {size} bytes does not fit {n_signals} signals", 184)
    for signal in range(n_signals):
        starts = [_BLOCK + offset * n_signals + 8 * signal for _, offset, _ in _SIGNAL_FIELDS]
        *_, n_samples = (
            field(f"{name} of signal {signal}", start, 8, form)
            for (name, _, form), start in zip(_SIGNAL_FIELDS, starts, strict=True)
        )
        if n_samples < 1:
            raise malformed(f"signal {signal} has no samples", starts[-1])
    return n_records
