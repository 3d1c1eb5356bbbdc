"""OpenSignals (biosignalsplux and BITalino): one line of JSON describes each device's columns."""

import json
import re
from dataclasses import replace

from myoloop.recordings.names import listing
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Role, Table
from myoloop.recordings.text.reader import read_text

NAME = "OpenSignals"
_UNSPECIFIED = ("RAW", "CUSTOM")


def claims(source: Source) -> bool:
    return "opensignals text file format" in source.opening[:512].lower()


def read(source: Source, settings: IngestSettings) -> Table:
    table = read_text(source, settings)
    line = re.search(r'^("?)#\s*(\{.*\})', source.header(settings.encoding), re.MULTILINE)
    if not line:
        raise source.error("the line of JSON that describes the devices is missing", "line 2")
    text = line[2].replace('""', '"') if line[1] else line[2]
    devices = sorted(json.loads(text).values(), key=lambda device: device.get("position", 0))
    described = []  # each column's name, sensor and rate
    for number, device in enumerate(devices, start=1):
        n_leading = len(device["column"]) - len(device["sensor"])  # the counter and digital pins
        names = [*device["column"][:n_leading], *device.get("label", device["column"][n_leading:])]
        for name, sensor in zip(names, [""] * n_leading + device["sensor"], strict=True):
            prefix = f"device {number} " * (len(devices) > 1)
            described.append((prefix + name, sensor.upper(), float(device["sampling rate"])))
    if len(described) != len(table.columns):
        raise source.error(
            f"the header lists {len(described)} columns, but the rows have {len(table.columns)}",
            table.place(0),
        )
    has_emg = any("EMG" in sensor for _, sensor, _ in described)
    columns, assumed = [], []
    for column, (name, sensor, rate) in zip(table.columns, described, strict=True):
        is_emg = "EMG" in sensor if has_emg else sensor.startswith(_UNSPECIFIED)
        role: Role = "emg" if is_emg else "counter" if "nSeq" in name else "other"
        columns.append(replace(column, name=name, unit="", role=role, rate_hz=rate))
        assumed += [name] * (is_emg and not has_emg)
    guess = f"no sensor is marked as EMG, so {listing(assumed)} was taken (set channels to choose)"
    return replace(table, columns=columns, guesses=[*table.guesses, *[guess] * bool(assumed)])
