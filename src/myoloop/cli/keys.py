"""``myoloop keys``."""

import sys
import time
from argparse import ArgumentParser, Namespace
from datetime import UTC, datetime

from myoloop._core.errors import MyoloopError

_WORKERS_NOTICE_S = 0.5


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION")
    create = actions.add_parser("create", help="make a key, and print it this once")
    role = create.add_mutually_exclusive_group(required=True)
    role.add_argument(
        "--subject",
        action="append",
        help="a gateway's key, for this subject only; repeat for several",
    )
    role.add_argument("--operator", action="store_true", help="a key that sees everything")
    create.add_argument("--name", default="", help="whose it is")
    actions.add_parser("list", help="show the keys, without their secrets (the default)")
    revoke = actions.add_parser("revoke", help="end a key, and its open streams")
    revoke.add_argument("id", help="the key's id or name")


def run(args: Namespace) -> None:
    from myoloop.project.folder import find_project
    from myoloop.service.store import Database, keys, subjects

    database = Database(find_project().database_url)
    database.migrate()
    if args.action == "create":
        for text in [args.name, *(args.subject or ())]:
            if not text.isprintable():
                raise MyoloopError(f"{text!r} has a character that cannot be printed")
        with database.write() as connection:
            key_id, secret = keys.create(connection, args.name, args.subject)
            served = {row.subject for row in subjects.changed_since(connection)}
        time.sleep(_WORKERS_NOTICE_S)
        print(secret)
        print(f"Made key {key_id}. It is stored hashed, so keep it now.", file=sys.stderr)
        for subject in sorted(set(args.subject or ()) - served) if served else ():
            print(f"Note: the service has no subject {subject!r} yet.", file=sys.stderr)
    elif args.action == "revoke":
        with database.write() as connection:
            key = keys.revoke(connection, args.id)
        time.sleep(_WORKERS_NOTICE_S)
        print(f"Revoked key {key.id}.")
    else:
        with database.read() as connection:
            every = keys.read_all(connection)
        if not every:
            print("There are no keys, so the service answers only on this machine.")
            return
        print(f"{'ID':8}  {'CREATED':10}  {'REVOKED':10}  {'ROLE':8}  {'NAME':16}  SUBJECTS")
        for key in every:
            role = "operator" if key.is_operator else "gateway"
            sees = "all" if key.subjects is None else ", ".join(map(repr, sorted(key.subjects)))
            dates = f"{_day(key.created):10}  {_day(key.revoked):10}"
            print(f"{key.id:8}  {dates}  {role:8}  {key.name or '-':16}  {sees}")


def _day(seconds: float | None) -> str:
    return "-" if seconds is None else datetime.fromtimestamp(seconds, UTC).date().isoformat()
