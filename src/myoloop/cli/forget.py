"""``myoloop forget``."""

from argparse import ArgumentParser, Namespace

from myoloop._core.errors import MyoloopError
from myoloop.cli._confirm import confirmed

_LISTED = 12
_DVC = """\
DVC is untouched. Its cache, its remotes and reports/ still hold the subject, and so does the git
history of reports/metrics.json. While the recordings are there, `dvc repro` registers the subject
again. To finish: delete the subject's recordings, run `dvc repro`, commit, and then run
`dvc gc --workspace`, with `--cloud` if there is a remote. That drops every older version of all
data. Backups still hold the subject too, with the everyday signal in any adapted version."""
_MLFLOW = "The MLflow server has only hidden the emptied runs. Run `mlflow gc` there."


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("subject")
    parser.add_argument("--yes", action="store_true", help="do not ask: this cannot be undone")


def run(args: Namespace) -> int:
    from myoloop.project.folder import find_project

    project, subject = find_project(), args.subject
    question = f"Delete all models, runs, events, jobs and stored signal of {subject!r} for good?"
    if not (args.yes or confirmed(question, "this cannot be undone")):
        return 1
    from myoloop.service.maintenance.forgetting import forget

    done = forget(project, subject)
    if not (done.versions or done.records or done.copies or done.remaining):
        raise MyoloopError(f"unknown subject {subject!r}. `myoloop models` lists the subjects.")
    print(
        f"Removed {subject!r}: {done.versions} registered version(s) with their runs, and "
        f"{done.records} record(s) of the service. No gateway key opens it any more."
    )
    for copy in done.copies:
        print(f"Deleted {copy}, an earlier state that held the subject.")
    if done.registry_is_a_server:
        print(_MLFLOW)
    if done.remaining:
        print("Still in this folder, under DVC:")
        print("\n".join(f"  {path}" for path in done.remaining[:_LISTED]))
        if len(done.remaining) > _LISTED:
            print(f"  and {len(done.remaining) - _LISTED} more recordings")
    print(_DVC)
    return 0
