"""``myoloop restore``."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from myoloop.cli._confirm import confirmed
from myoloop.cli.backup import say_shared


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="from `myoloop backup`. Stop the service first.")
    parser.add_argument("--yes", action="store_true", help="do not ask before replacing state")


def run(args: Namespace) -> int:
    from myoloop.project.folder import find_project
    from myoloop.service.maintenance.backup import places
    from myoloop.service.maintenance.restore import restore

    project = find_project()
    present = [name for name, path in places(project).items() if path and path.exists()]
    if not args.yes and any((args.folder / name).exists() for name in present):
        question = f"Replace the models, masks and calibrations of {project.root} by the backup's?"
        if not confirmed(question, "this replaces the project's models, masks and calibrations"):
            return 1
    done = restore(project, args.folder)
    print(f"Restored {', '.join(done.parts)} from {args.folder}.")
    say_shared(done.shared, "Not restored", "Restore a database with pg_restore.")
    if done.replaced:
        print(f"What was here is in {done.replaced}. Restore that to undo this, or delete it.")
    if done.returned:
        print(f"These subjects are back: {', '.join(map(repr, done.returned))}.")
        print("If any had been removed on purpose, run `myoloop forget` again.")
    if "service.db" in done.parts:
        print("Check `myoloop keys list` before you start the service.")
    return 0
