"""Run a stage's jobs: skip what is done, spread the rest, and keep each result as it arrives."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from pathlib import Path

from filelock import FileLock, Timeout
from joblib import Parallel, cpu_count, delayed, parallel_config

from myoloop._core.errors import MyoloopError
from myoloop._core.files import atomic_directory, safe_name
from myoloop.project.folder import Project
from myoloop.stages import outputs
from myoloop.stages.jobs import Job, Outcome, execute, say

_MAX_WARNINGS = 3


def run_jobs(
    project: Project, stage: str, jobs: Sequence[Job], refused: Mapping[str, str] | None = None
) -> None:
    """Make the stage's folder hold exactly these jobs' results.

    A subject whose data is at fault is recorded and left out, and the others go on. ``refused``
    are subjects already known to be so.
    """
    for subject, cause in (refused or {}).items():
        say(stage, f"{subject}: FAILED: {cause}")
    drafts = project.state_dir / "drafts" / stage
    drafts.parent.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(drafts.with_suffix(".lock"), blocking=False):
            shutil.rmtree(drafts, ignore_errors=True)  # what an interrupted run left
            drafts.mkdir(exist_ok=True)
            with tempfile.TemporaryDirectory(dir=drafts, ignore_cleanup_errors=True) as scratch:
                failures = {**(refused or {}), **_work(project, stage, jobs, Path(scratch))}
    except Timeout:
        raise MyoloopError(f"the {stage} stage is already running in this project") from None
    kept = {safe_name(job.subject) for job in jobs if job.subject not in failures}
    if not kept:
        causes = "\n".join(f"  {subject}: {cause}" for subject, cause in failures.items())
        raise MyoloopError(f"no subject got through {stage}:\n{causes}")
    for path in (project.root / outputs.FOLDERS[stage]).iterdir():
        if path.name not in kept:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    outputs.write_failures(project, stage, failures)


def _work(project: Project, stage: str, jobs: Sequence[Job], scratch: Path) -> dict[str, str]:
    targets = {job.subject: project.root / outputs.folder_of(stage, job.subject) for job in jobs}
    _drop_other_spellings(project.root / outputs.FOLDERS[stage], jobs)
    due = [job for job in jobs if not outputs.is_current(targets[job.subject], job.key)]
    say(stage, f"{len(due)} to do, {len(jobs) - len(due)} up to date")
    failures = {}
    drafts = {job.subject: scratch / str(index) for index, job in enumerate(due)}
    for count, outcome in enumerate(_spread(project, due, drafts) if due else (), 1):
        subject = outcome.subject
        lead = f"[{count}/{len(due)}] {subject}"
        if outcome.error is not None:
            failures[subject] = outcome.error
            say(stage, f"{lead}: FAILED: {outcome.error}")
            continue
        with atomic_directory(targets[subject]) as folder:
            for path in drafts[subject].iterdir():
                shutil.move(path, folder)
        stamp = outputs.read_stamp(targets[subject])
        facts = stamp.facts if stamp else {}
        say(stage, f"{lead}: {facts.get('summary')} ({outcome.seconds:.0f} s)")
        warnings = facts.get("warnings", [])
        for warning in warnings[:_MAX_WARNINGS]:
            say(stage, f"  warning: {warning}")
        if len(warnings) > _MAX_WARNINGS:
            say(stage, f"  {len(warnings) - _MAX_WARNINGS} more warnings are in the report")
    return failures


def _drop_other_spellings(folder: Path, jobs: Sequence[Job]) -> None:
    """Where case does not count, ``ann`` would be written into ``Ann``, and removed with it."""
    names = {safe_name(job.subject).casefold(): safe_name(job.subject) for job in jobs}
    for path in folder.glob("*"):
        if path.is_dir() and names.get(path.name.casefold(), path.name) != path.name:
            shutil.rmtree(path)


def _spread(project: Project, jobs: Sequence[Job], drafts: Mapping[str, Path]) -> Iterator[Outcome]:
    compute = project.params.compute
    if address := os.environ.get("MYOLOOP_DASK_SCHEDULER") or compute.dask_scheduler:
        from myoloop.stages.dask_cluster import run_on_cluster

        yield from run_on_cluster(address, jobs, project.root, drafts)
        return
    n_jobs = min(len(jobs), compute.jobs or cpu_count())
    try:
        with parallel_config("loky", inner_max_num_threads=1):
            parallel = Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
            yield from parallel(delayed(execute)(j, project.root, drafts[j.subject]) for j in jobs)
    except (BrokenExecutor, MemoryError):
        raise MyoloopError(
            "a worker process was killed or ran out of memory. Finished subjects are kept: lower "
            "compute.jobs in params.yaml, and run `dvc repro` again."
        ) from None
