"""Access keys. A key is 256 random bits, so its plain SHA-256 is safe to store."""

import hashlib
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa
from sqlalchemy import Connection

from myoloop._core.errors import MyoloopError
from myoloop.service.store import tables

_keys = tables.keys


@dataclass(frozen=True)
class Key:
    """An operator's key has ``subjects`` of ``None`` and sees all. A gateway's sees its own."""

    id: str
    name: str
    digest: str
    subjects: frozenset[str] | None
    created: float
    revoked: float | None = None

    @property
    def is_operator(self) -> bool:
        return self.subjects is None

    def sees(self, subject: str) -> bool:
        return self.subjects is None or subject in self.subjects


def digest_of(secret: bytes) -> str:
    return hashlib.sha256(secret).hexdigest()


def create(connection: Connection, name: str, subjects: Sequence[str] | None) -> tuple[str, str]:
    """Add a key, and return its id and the key itself, which is stored nowhere."""
    key_id = secrets.token_hex(4)
    secret = f"myo_{key_id}_{secrets.token_hex(32)}"
    connection.execute(
        sa.insert(_keys).values(
            id=key_id,
            name=name,
            digest=digest_of(secret.encode()),
            subjects=None if subjects is None else sorted(set(subjects)),
            created=time.time(),
        )
    )
    _announce(connection)
    return key_id, secret


def read_all(connection: Connection) -> list[Key]:
    """Oldest first, revoked ones included."""
    rows = connection.execute(sa.select(_keys).order_by(_keys.c.created)).mappings()
    return [
        Key(**{**row, "subjects": None if row["subjects"] is None else frozenset(row["subjects"])})
        for row in rows
    ]


def revoke(connection: Connection, which: str) -> Key:
    """Revoke the key that ``which`` is, or is the id or the name of."""
    digest = digest_of(which.encode(errors="replace"))
    every = read_all(connection)
    found = [key for key in every if which == key.id or digest == key.digest] or [
        key for key in every if which and key.name == which and key.revoked is None
    ]
    if len(found) != 1:
        problem = "several keys have that name" if found else "no key has that id or name"
        raise MyoloopError(f"{problem}. `myoloop keys list` shows the ids.", "unknown_key")
    this = sa.and_(_keys.c.id == found[0].id, _keys.c.revoked.is_(None))
    connection.execute(sa.update(_keys).where(this).values(revoked=time.time()))
    _announce(connection)
    return found[0]


def withdraw_subject(connection: Connection, subject: str) -> None:
    """Take ``subject`` off every gateway key, and revoke the keys that had no other."""
    for key in read_all(connection):
        if key.subjects is not None and subject in key.subjects:
            rest = sorted(key.subjects - {subject})
            ended = {} if rest else {"revoked": key.revoked or time.time(), "name": ""}
            connection.execute(
                sa.update(_keys).where(_keys.c.id == key.id).values(subjects=rest, **ended)
            )
    _announce(connection)


def _announce(connection: Connection) -> None:
    connection.execute(sa.update(tables.changes).values(keys_revision=tables.changes.c.revision))
