"""Stage: fit each subject's chosen recipe and write the bundle."""

from functools import partial
from pathlib import Path

from myoloop.ingest.segment_files import open_subject
from myoloop.project.folder import Project
from myoloop.project.params import Params
from myoloop.stages.jobs import Facts, Job
from myoloop.stages.outputs import fingerprint, finished, folder_of
from myoloop.stages.runner import run_jobs
from myoloop.stages.tune import read_search


def run(project: Project) -> None:
    params = project.params
    settings = (params.signal, params.health, params.decisions, params.search.folds)
    ingested = finished(project, "ingest")
    jobs = []
    for subject in finished(project, "ingest", "tune"):
        recipe = read_search(project.root, subject).best.as_dict()
        data = ingested[subject].facts["train_hash"]
        key = fingerprint("train", subject, data, recipe, *settings, params.search.seed)
        inputs = (folder_of("ingest", subject), folder_of("tune", subject))
        jobs.append(Job(subject, key, inputs, partial(_work, subject, params)))
    run_jobs(project, "train", jobs)


def _work(subject: str, params: Params, root: Path, out: Path) -> Facts:
    from myoloop.decoding import save_bundle
    from myoloop.project.fitting import train_subject

    data = open_subject(root / folder_of("ingest", subject), heldout=False)
    bundle = train_subject(data, params, read_search(root, subject).best)
    save_bundle(bundle, out)
    return {
        "summary": f"wrote {folder_of('train', subject).as_posix()}",
        "bundle_id": bundle.id,
        "warnings": [
            f"channel {channel} was faulty ({cause}) all through training, so it stays masked"
            for channel, cause in bundle.health.untrained.items()
        ],
    }
