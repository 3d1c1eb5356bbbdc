"""Each subject's timeline: channels lost and restored, models, jobs."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from myoloop.service.store import tables

_events, _name = tables.events, tables.subjects.c.subject
_INSERT = sa.insert(_events)
_LAST_IDS = sa.select(
    _name, sa.select(sa.func.max(_events.c.id)).where(_events.c.subject == _name).scalar_subquery()
).where(_name.in_(sa.bindparam("subjects", expanding=True)))


@dataclass(frozen=True)
class Event:
    """Something that happened to a subject. The store numbers a subject's events from 1."""

    subject: str
    kind: str
    channel: int | None = None
    cause: str | None = None
    detail: Mapping[str, Any] = field(default_factory=dict)
    time: float = field(default_factory=time.time)
    id: int | None = None


def add(connection: Connection, *events: Event) -> dict[str, int]:
    """Record events, but none for a subject that has been forgotten. Returns each's last id."""
    known = connection.execute(_LAST_IDS, {"subjects": list({e.subject for e in events})})
    ids = {subject: count((last or 0) + 1) for subject, last in known}
    rows = [vars(e) | {"id": next(ids[e.subject])} for e in events if e.subject in ids]
    if rows:
        connection.execute(_INSERT, rows)
    return {row["subject"]: row["id"] for row in rows}


def read(connection: Connection, subject: str, limit: int, after: int | None = None) -> list[Event]:
    """The last ``limit`` events, or the first ``limit`` after the id ``after``. Oldest first."""
    query = sa.select(_events).where(_events.c.subject == subject).limit(limit)
    if after is None:
        rows = connection.execute(query.order_by(_events.c.id.desc())).mappings().all()[::-1]
    else:
        later = query.where(_events.c.id > after).order_by(_events.c.id)
        rows = connection.execute(later).mappings().all()
    return [Event(**row) for row in rows]


def causes_since(connection: Connection, subject: str, kind: str, since: float) -> list[str]:
    """The cause of each event of ``kind`` since a time."""
    matching = (_events.c.subject == subject, _events.c.kind == kind, _events.c.time >= since)
    return list(connection.scalars(sa.select(_events.c.cause).where(*matching)))


def trim(connection: Connection, subjects: Iterable[str], keep: int) -> None:
    """Keep each subject's last ``keep`` events, and the last hour's record of queued jobs."""
    counted = sa.and_(_events.c.kind == "job_queued", _events.c.time > time.time() - 3600)
    for subject in subjects:
        own = _events.c.subject == subject
        newest_first = sa.select(_events.c.id).where(own).order_by(_events.c.id.desc())
        last_to_go = connection.scalar(newest_first.offset(keep).limit(1))
        if last_to_go is not None:
            connection.execute(sa.delete(_events).where(own, _events.c.id <= last_to_go, ~counted))
