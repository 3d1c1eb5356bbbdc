"""Stage: filter, window and compute features for each subject's training segments."""

from functools import partial
from pathlib import Path

from myoloop._core.errors import MyoloopError
from myoloop.dsp import SignalSettings
from myoloop.ingest.segment_files import open_subject
from myoloop.project.folder import Project
from myoloop.stages.jobs import Facts, Job
from myoloop.stages.outputs import fingerprint, finished, folder_of
from myoloop.stages.runner import run_jobs
from myoloop.training.settings import SearchSettings


def run(project: Project) -> None:
    signal, search = project.params.signal, project.params.search
    try:
        search.check_names()
    except MyoloopError as error:
        raise MyoloopError(f"params.yaml, search: {error}", "invalid_params") from None
    jobs = []
    for subject, stamp in finished(project, "ingest").items():
        segments = folder_of("ingest", subject)
        key = fingerprint("features", subject, stamp.facts["train_hash"], signal, search)
        jobs.append(Job(subject, key, (segments,), partial(_work, segments, signal, search)))
    run_jobs(project, "features", jobs)


def _work(
    segments: Path, signal: SignalSettings, search: SearchSettings, root: Path, out: Path
) -> Facts:
    from myoloop.training.search_inputs import prepare, save_prepared

    prepared = prepare(open_subject(root / segments, heldout=False), signal, search)
    save_prepared(prepared, out)
    mains = f"{prepared.mains_hz:g} Hz mains" if prepared.mains_hz else "no mains filter"
    return {"summary": f"{len(prepared.examples.y)} windows, {mains}"}
