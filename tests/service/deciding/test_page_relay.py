"""The relay between a stream and a page that share nothing but the database."""

import base64
import json
import time

import numpy as np
import pytest

from myoloop.service.deciding.page_relay import Relay
from myoloop.service.store import Database, StoreUnavailable, live
from tests.postgres import postgres  # noqa: F401

SAMPLES = np.arange(600, dtype=np.float32).reshape(-1, 3)


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, tmp_path):
    is_file = request.param == "sqlite"
    url = (
        f"sqlite:///{tmp_path}/db"
        if is_file
        else request.getfixturevalue("postgres").new_database()
    )
    database = Database(url)
    database.migrate()
    yield database
    database.close()


def in_store(database, query, *arguments, **keywords):
    with database.write() as connection:
        return query(connection, *arguments, **keywords)


def watched_feed(database):
    relay = Relay(database)
    feed = relay.open("sim", 1000, 3, is_newcomer=True)
    in_store(database, live.watch, "sim")
    relay.step()
    return relay, feed


def received(database, feed, after=0):
    frames = [json.loads(f.body) for f in in_store(database, live.frames_after, feed.id, after)]
    return [(f["start"], np.frombuffer(base64.b64decode(f["samples"]), "<f4")) for f in frames]


def test_samples_are_stored_only_while_a_page_watches(database):
    relay = Relay(database)
    feed = relay.open("sim", 1000, 3, is_newcomer=True)
    feed.add(SAMPLES)
    relay.step()
    assert [each.is_live for each in in_store(database, live.presences)] == [True]
    assert received(database, feed) == []

    in_store(database, live.watch, "sim")
    relay.step()
    feed.add(SAMPLES[:50])
    feed.add(SAMPLES[50:])
    relay.step()
    [(start, values)] = received(database, feed)
    assert (start, values.tolist()) == (200, SAMPLES.ravel().tolist())
    assert received(database, feed, after=400) == []

    feed.closed = True
    relay.step()
    assert [each.is_live for each in in_store(database, live.presences)] == [False]
    assert received(database, feed) == []


def test_a_backlog_costs_the_oldest_samples_and_shows_as_a_gap(database):
    relay, feed = watched_feed(database)
    for _ in range(1000):
        feed.add(SAMPLES)
    relay.step()
    [(start, values)] = received(database, feed)
    assert 0 < values.nbytes < 600_000
    assert start + len(values) // 3 == 200_000


def test_a_hold_is_one_pages_and_ends_by_itself(database, monkeypatch):
    relay, _ = watched_feed(database)
    in_store(database, live.hold, "sim", "a")
    in_store(database, live.release, "sim", "b")
    relay.step()
    assert (relay.is_held("sim"), relay.is_held("other")) == (True, False)
    with pytest.raises(ValueError, match="another page") as refusal:
        in_store(database, live.hold, "sim", "b")
    assert not isinstance(refusal.value, StoreUnavailable)
    later = time.time() + live.LEASE_S + 1
    monkeypatch.setattr(time, "time", lambda: later)
    assert not relay.is_held("sim")
