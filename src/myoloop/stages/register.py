"""Stage: log each subject's search and model in MLflow, and apply the champion rule.

DVC runs this stage every time, because it cannot see into the registry.
"""

from dataclasses import asdict

from myoloop._core.errors import MyoloopError
from myoloop.project.folder import Project
from myoloop.registry.models import Registry
from myoloop.registry.records import Run, Version
from myoloop.stages.champion_rule import judge
from myoloop.stages.jobs import say
from myoloop.stages.outputs import Stamp, finished, folder_of, read_failures
from myoloop.stages.tune import read_search


def run(project: Project) -> None:
    project.params  # noqa: B018 - this stage always runs, so a misspelt key is always noticed
    registry = Registry(project)
    ingested = finished(project, "ingest")
    scored = finished(project, "ingest", "tune", "train", "evaluate")
    failures, unchanged = read_failures(project), 0
    for count, (subject, scores) in enumerate(scored.items(), 1):
        known = {version.bundle_id: version for version in registry.versions(subject)}
        version = known.get(scores.facts["bundle_id"])
        if version and version.version == registry.last_judged(subject):
            unchanged += 1
            continue
        version = _log(project, registry, ingested[subject], scores, version)
        outcome = judge(project, registry, version)
        if outcome.promote:
            registry.promote(subject, version)
        registry.mark_judged(version, outcome.reason)
        lead = f"[{count}/{len(scored)}] {subject}"
        say("register", f"{lead}: version {version.version} {outcome.reason}")
    if unchanged:
        say("register", f"nothing new for {unchanged} of {len(scored)} subjects")
    if failures:
        causes = "\n".join(f"  {subject}: {cause}" for subject, cause in failures.items())
        raise MyoloopError(
            f"{len(scored)} of {len(scored) + len(failures)} subjects are trained and registered. "
            f"Correct or remove these recordings, and run `dvc repro` again:\n{causes}"
        )


def _log(
    project: Project, registry: Registry, data: Stamp, scores: Stamp, known: Version | None
) -> Version:
    """Register the bundle, or add the search to one that the service registered first."""
    if known and "data_hash" in known.tags:
        return known
    search = read_search(project.root, data.subject)
    trials = [
        Run(
            f"trial {trial.number}",
            trial.params,
            {
                "validation_accuracy": trial.accuracy,
                "seconds": trial.seconds,
                **{f"fold_{fold}_accuracy": a for fold, a in enumerate(trial.fold_accuracies)},
            },
            tags={"kind": "trial", "chosen": str(trial.number == search.chosen).lower()},
        )
        for trial in search.trials
    ]
    params = project.params
    details = Run(
        data.subject,
        {
            f"{section}.{name}": value
            for section in ("ingest", "signal", "search", "health", "decisions")
            for name, value in asdict(getattr(params, section)).items()
        },
        scores.facts["metrics"],
        children=trials,
        tags={name: data.facts[name] for name in ("train_hash", "data_hash")},
    )
    if known:
        return registry.annotate(known, details)
    return registry.register(
        project.root / folder_of("train", data.subject),
        kind="trained",
        metrics=details.metrics,
        tags=details.tags,
        params=details.params,
        children=details.children,
    )
