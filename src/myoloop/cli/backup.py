"""``myoloop backup``."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Collection
from pathlib import Path

from myoloop._core.errors import MyoloopError

_ON_SERVERS = {
    "service.db": "keys, masks, events and calibrations, in the database at MYOLOOP_DATABASE_URL",
    "mlflow.db": "versions and champions, in the registry at MLFLOW_TRACKING_URI",
    "artifacts": "the bundles, in the MLflow server's artifact store",
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="a new folder. The service may go on running.")


def run(args: Namespace) -> int:
    from myoloop.project.folder import find_project
    from myoloop.service.maintenance.backup import back_up, places

    project = find_project()
    shared = [name for name, path in places(project).items() if path is None]
    say_shared(shared, "Not backed up", "Back up a database with pg_dump, before its files.")
    done = back_up(project, args.folder)
    print(f"Backed up {', '.join(done.parts)} ({done.n_bytes / 1e6:.1f} MB) to {args.folder}.")
    print("It holds the wearers' signal and is not encrypted: keep it as medical data.")
    if done.damaged:
        raise MyoloopError(
            "the backup is written, but the champion's files are damaged or missing for: "
            f"{', '.join(map(repr, done.damaged))}. Keep your earlier backups."
        )
    return 0


def say_shared(parts: Collection[str], heading: str, advice: str) -> None:
    if parts:
        lines = [f"  {_ON_SERVERS[name]}" for name in parts]
        print(
            f"{heading}, because they are on a server:", *lines, advice, sep="\n", file=sys.stderr
        )
