"""Run a study: load its recordings, follow its protocol, and write the results."""

import json
import shutil
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from importlib import import_module
from pathlib import Path
from statistics import fmean
from typing import Any

from threadpoolctl import threadpool_limits

from myoloop._core.errors import MyoloopError, unknown_name
from myoloop._core.files import write_json, write_text
from myoloop.reporting import Section, bullets, page, table, write_csv
from myoloop.segments import SubjectData
from myoloop.studies import STUDIES
from myoloop.studies.findings import Findings, Table, points
from myoloop.studies.settings import StudySettings
from myoloop.studies.sources import Source, load_subjects
from myoloop.studies.winner import remove_bundles, train_winner, write_winner

FORMAT_VERSION = 1
_MAX_WARNINGS = 20
_SUMMARY = "study.json"


@dataclass(frozen=True)
class Study:
    """A study's parts. ``dataset`` is the public set that it runs on by default."""

    name: str
    settings: type[StudySettings]
    dataset: str
    load: Callable[[Source, str, Any], SubjectData]
    run: Callable[[Sequence[SubjectData], Any], Any]
    report: Callable[[Any, Any], Findings]
    paper_data: str


def find_study(name: str) -> Study:
    """The study called ``name``. Its protocol may have a ``load`` of its own."""
    if name not in STUDIES:
        raise unknown_name("study", name, STUDIES)
    package = f"myoloop.studies.{name.replace('-', '_')}"
    protocol, report = import_module(f"{package}.protocol"), import_module(f"{package}.report")
    load = getattr(protocol, "load", lambda source, subject, _: source.subject(subject))
    return Study(
        name, protocol.Settings, protocol.DATASET, load, protocol.run, report.report, report.DATA
    )


def run_study(
    study: Study, settings: StudySettings, source: Source, out: Path
) -> tuple[Findings, list[str]]:
    """Write the report, tables, metrics and the winner to ``out``. Also returns the warnings."""
    _claim(out, study.name)
    subjects, warnings = load_subjects(source, lambda name: study.load(source, name, settings))
    with threadpool_limits(1):  # the matrices are small, and the result is the same on any machine
        findings = study.report(study.run(subjects, settings), settings)
        write_json(out / _SUMMARY, _summary(study.name))  # if cut short, nothing is promotable
        remove_bundles(out / "models")
        served, failures = train_winner(
            subjects if settings.models else (), findings, settings, out / "models"
        )
    warnings = failures + warnings
    metrics = dict(findings.metrics) | ({"served": fmean(served.values())} if served else {})
    data = f"This run: {source.name}, subjects {', '.join(s.subject for s in subjects)}."
    sections: dict[str, Sequence[str | Table]] = {
        "Result": [findings.headline, f"{data} {study.paper_data}"],
        "Read with care": [bullets(findings.caveats)],
        **findings.sections,
        "The winner, as served": _winner_blocks(findings, settings, served),
    }
    if warnings:
        more = [f"And {len(warnings) - _MAX_WARNINGS} more."] * (len(warnings) > _MAX_WARNINGS)
        sections["Result"] = [*sections["Result"], bullets(warnings[:_MAX_WARNINGS] + more, True)]
    shutil.rmtree(out / "tables", ignore_errors=True)
    parts = [Section(title, [_shown(b, out) for b in blocks]) for title, blocks in sections.items()]
    summary = STUDIES[study.name][0].upper() + STUDIES[study.name][1:]
    write_text(out / "index.html", page(f"Study: {study.name}", parts, summary))
    (out / "models").mkdir(exist_ok=True)
    write_winner(out / "winner.yaml", findings, settings)
    write_json(out / "metrics.json", metrics)
    used = asdict(settings) | {"recordings": source.name, "ingest": asdict(source.ingest)}
    write_json(out / _SUMMARY, _summary(study.name) | {"settings": used, "served": served})
    return findings, warnings


def _summary(name: str) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "study": name}


def _claim(out: Path, name: str) -> None:
    """Results replace ``models`` and ``tables``, which must not be somebody else's."""
    if (out / _SUMMARY).exists():
        return
    if any((out / entry).exists() for entry in ("models", "tables", "index.html", "metrics.json")):
        raise MyoloopError(f"{out} holds files that no study wrote. Choose another --out.")
    write_json(out / _SUMMARY, _summary(name))


def read_summary(out: Path) -> dict[str, Any]:
    """The study's name, its ``settings``, and the accuracy of each ``served`` bundle."""
    try:
        summary: dict[str, Any] = json.loads((out / _SUMMARY).read_bytes())
        newer = summary["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        raise MyoloopError(f"{out} holds no study's results: cannot read {_SUMMARY}") from None
    if newer:
        raise MyoloopError(f"{out} was written by a newer myoloop. Upgrade.", "newer_format")
    return summary


def _shown(block: str | Table, out: Path) -> str:
    if not isinstance(block, Table):
        return block
    write_csv(out / "tables" / f"{block.name}.csv", block.headers, block.rows)
    return table(block.headers, block.rows, block.caption)


def _winner_blocks(
    findings: Findings, settings: StudySettings, served: dict[str, float]
) -> list[str | Table]:
    recipe = findings.winner
    blocks: list[str | Table] = [
        f"Features: {', '.join(recipe.features)}. Classifier: {recipe.classifier} "
        f"{json.dumps(recipe.params)}. winner.yaml has this as sections for params.yaml."
    ]
    if served:
        rows = [(subject, points(accuracy)) for subject, accuracy in served.items()]
        blocks += [
            f"The bundles in models/ are scored per {settings.signal.window_ms:g} ms window on "
            "each subject's held-out repetitions. The study saw those when it chose the winner.",
            Table("served", "", ("Subject", "Accuracy, %"), rows),
        ]
    return blocks
