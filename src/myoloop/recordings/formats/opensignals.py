"""OpenSignals (biosignalsplux and BITalino): one line of JSON describes each device's columns."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from myoloop.recordings.names import listing
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Coded, Column, Role, Table
from myoloop.recordings.text.reader import read_text

NAME = "OpenSignals"
_CLAIM = re.compile(
    r'opensignals text file format|\A"?#\s*\{"+[^"]+"+:\s*\{.*"sampling rate"', re.I
)
_UNSPECIFIED = ("RAW", "CUSTOM")
_NO_SENSOR = re.compile(r"nSeq|DI|[IO]\d")


def claims(source: Source) -> bool:
    return bool(_CLAIM.search(source.opening))


def read(source: Source, settings: IngestSettings) -> Table:
    table = read_text(source, settings)
    line = re.search(r'^("?)#\s*(\{.*\})', source.header(settings.encoding), re.MULTILINE)
    if not line:
        raise source.error("the line of JSON that describes the devices is missing", "line 2")
    text = line[2].replace('""', '"') if line[1] else line[2]
    devices = sorted(json.loads(text).values(), key=lambda device: device.get("position", 0))
    described = []  # each column's name, sensor and rate
    for number, device in enumerate(devices, start=1):
        if missing := [key for key in ("column", "sampling rate") if key not in device]:
            raise source.error(f"the header gives no {missing[0]!r} for device {number}", "line 2")
        prefix = f"device {number} " * (len(devices) > 1)
        rate = float(device["sampling rate"])
        described += [(prefix + name, sensor, rate) for name, sensor in _sensors(device)]
    added = table.columns[len(described) :]
    if len(described) > len(table.columns):
        raise source.error(
            f"the header lists {len(described)} columns, but the rows have {len(table.columns)}",
            table.place(0),
        )
    has_emg = any("EMG" in sensor for _, sensor, _ in described)
    fastest = max(rate for _, _, rate in described)
    columns, assumed = [], []
    for column, (name, sensor, rate) in zip(table.columns, described, strict=False):
        is_emg = "EMG" in sensor if has_emg else sensor.startswith(_UNSPECIFIED)
        role: Role = "emg" if is_emg else "counter" if "nSeq" in name else "other"
        column = replace(column, name=name, unit="", role=role, rate_hz=rate)
        columns.append(_without_filler(column) if rate < fastest else column)
        assumed += [name] * (is_emg and not has_emg)
    columns += [c if isinstance(c.values, Coded) else replace(c, role="other") for c in added]
    guess = f"no sensor is marked as EMG, so {listing(assumed)} was taken (set channels to choose)"
    return replace(table, columns=columns, guesses=[*table.guesses, *[guess] * bool(assumed)])


def _sensors(device: dict[str, Any]) -> list[tuple[str, str]]:
    """Each column's name and sensor. The counter and the digital pins come first, and have none."""
    names = device["column"]
    sensors = device.get("sensor") or ["RAW" for name in names if not _NO_SENSOR.fullmatch(name)]
    n_leading = max(0, len(names) - len(sensors))
    if len(labels := device.get("label", ())) == len(names) - n_leading:
        names = [*names[:n_leading], *labels]
    return list(zip(names, [""] * n_leading + [sensor.upper() for sensor in sensors], strict=False))


def _without_filler(column: Column) -> Column:
    """Beside a faster device, a slower one has NaN in the rows between its samples."""
    if isinstance(column.values, Coded):
        return column
    return replace(column, values=column.values[~np.isnan(column.values)])
