import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from myoloop import MyoloopError
from myoloop.service.limits import Limits
from myoloop.service.store import Database, events, jobs, keys, retrained, subjects, tables
from myoloop.service.store.events import Event
from myoloop.service.store.retrained import Retrained
from myoloop.service.store.subjects import Champion
from tests.postgres import postgres  # noqa: F401
from tests.service import old_databases

CHAMPION = Champion("1", "parent")
KINDS = [retrained.KIND]
AWKWARD = "o'Neil\"; DROP TABLE myoloop_jobs; --%_ü"


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/service.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def database(url):
    database = Database(url)
    database.migrate()
    with database.write() as connection:
        subjects.set_champion(connection, "a", CHAMPION)
        subjects.set_champion(connection, AWKWARD, CHAMPION)
    yield database
    database.close()


def mask(number):
    return tuple(bool(number >> bit & 1) for bit in range(8))


def ask(connection, number, limits=Limits(), cause="given", subject="a"):  # noqa: B008
    retrained.request(connection, limits, subject, CHAMPION, mask(number), cause)


def train_next(connection, limits):
    job = jobs.claim(connection, KINDS, "runner")
    its_mask = tuple(job.payload["channel_mask"])
    model = Retrained("a", "parent", its_mask, "1", job.id, None, 1.0, 1.0, job.id, time.time())
    retrained.add(connection, limits, model)
    jobs.finish(connection, job, {"swapped_in": True})


def test_the_migrations_make_the_schema_that_the_code_expects(database):
    with database.read() as connection:
        options = {"version_table": tables.VERSION_TABLE}
        context = MigrationContext.configure(connection, opts=options)
        assert context.get_current_revision() == tables.SCHEMA_VERSION
        assert compare_metadata(context, tables.metadata) == []


def test_two_search_paths_in_one_database_share_nothing(postgres):  # noqa: F811
    url = postgres.new_database()
    with closing(Database(url)) as plain, plain.engine.begin() as connection:
        connection.execute(sa.text("CREATE SCHEMA north; CREATE SCHEMA south"))
    for clinic in ("public", "north", "south"):
        with closing(Database(f"{url}?options=-csearch_path%3D{clinic}")) as database:
            database.migrate()
            with database.write() as connection:
                keys.create(connection, clinic, None)
                assert [key.name for key in keys.read_all(connection)] == [clinic]
                limit = sa.text("SHOW idle_in_transaction_session_timeout")
                assert connection.scalar(limit) == "30s"


def test_a_newer_schema_is_refused_untouched(database):
    with database.write() as connection:
        connection.execute(sa.text(f"UPDATE {tables.VERSION_TABLE} SET version_num = '999'"))
    with pytest.raises(MyoloopError, match=r"schema version 999.*Upgrade myoloop"):
        database.migrate()


@pytest.mark.parametrize("version", range(1, int(tables.SCHEMA_VERSION) + 1))
def test_every_released_database_still_opens(version, tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as file:
        file.executescript((old_databases.FOLDER / f"format_{version}.sql").read_text())
    database = Database(f"sqlite:///{tmp_path}/old.db")
    database.migrate()
    with database.write() as connection:
        context = MigrationContext.configure(
            connection, opts={"version_table": tables.VERSION_TABLE}
        )
        assert compare_metadata(context, tables.metadata) == []
        assert subjects.read(connection, "sim").declared_mask == old_databases.MASK
        assert [key.subjects for key in keys.read_all(connection)] == [{"sim"}]
        assert [model.version for model in retrained.read(connection, "sim")] == ["2"]
        assert "channel_lost" in {event.kind for event in events.read(connection, "sim", 100)}
        assert jobs.claim(connection, KINDS, "runner").payload["channel_mask"][0] is False


def test_racing_writers_make_one_job_and_one_of_them_gets_it(database):
    def race(owner):
        with database.write() as connection:
            ask(connection, 5)
        with database.write() as connection:
            return jobs.claim(connection, KINDS, owner)

    with ThreadPoolExecutor(6) as pool:
        claimed = [job for job in pool.map(race, "abcdef") if job]
    assert [job.attempts for job in claimed] == [1]
    with database.read() as connection:
        assert len(jobs.of_subject(connection, "a")) == 1


def test_a_job_that_was_taken_back_is_no_longer_its_first_runners(database):
    with database.write() as connection:
        ask(connection, 5)
        first = jobs.claim(connection, KINDS, "one")
        jobs.renew(connection, ["one"])
        assert jobs.is_held(connection, first)
        jobs.fail(connection, first, "its lease ran out", attempts_allowed=3)
        second = jobs.claim(connection, KINDS, "two")
        jobs.fail(connection, first, "a late complaint")
        assert not jobs.is_held(connection, first)
        assert jobs.is_held(connection, second)


def test_a_failed_job_keeps_its_reason_and_is_not_queued_again_at_once(database):
    with database.write() as connection:
        ask(connection, 5)
        jobs.postpone(connection, jobs.claim(connection, KINDS, "r"), "the disk is full")
        for _ in range(2):
            jobs.fail(connection, jobs.claim(connection, KINDS, "r"), "it broke", 2)
        ask(connection, 5)
        [job] = jobs.of_subject(connection, "a")
    assert (job.state, job.attempts, job.error) == ("failed", 2, "it broke")
    assert not retrained.stands(replace(job, updated=job.updated - 7200), ())


def test_the_queue_is_bounded_per_subject_and_in_all(database):
    limits = Limits(queued_jobs=3, queued_jobs_per_subject=2)
    with database.write() as connection:
        ask(connection, 1, limits)
        ask(connection, 2, limits)
        with pytest.raises(MyoloopError, match="2 jobs are waiting for this subject"):
            ask(connection, 3, limits)
        ask(connection, 1, limits, subject=AWKWARD)
        with pytest.raises(MyoloopError, match="3 jobs are waiting"):
            ask(connection, 2, limits, subject=AWKWARD)


def test_detected_masks_have_an_hourly_budget_that_many_events_do_not_reset(database):
    limits = Limits(detected_retrainings_per_hour=2)
    with database.write() as connection:
        for number in (1, 2):
            ask(connection, number, limits, "detected")
            train_next(connection, limits)
        events.add(connection, *[Event("a", "channel_lost", 0, "flat")] * 30)
        events.trim(connection, ["a"], keep=10)
        assert len(events.read(connection, "a", 100)) == 10 + 2
        with pytest.raises(MyoloopError, match="in the last hour"):
            ask(connection, 3, limits, "detected")
        ask(connection, 3, limits, "declared")


def test_the_least_recently_used_model_goes_but_never_the_declared_masks(database):
    limits = Limits(models_per_subject=3)
    with database.write() as connection:
        subjects.declare_mask(connection, "a", mask(1))
        for number in (1, 2, 3, 4):
            retrained.mark_used(connection, [retrained.job_id("a", "parent", mask(2))])
            ask(connection, number, limits)
            train_next(connection, limits)
        assert [m.mask for m in retrained.read(connection, "a") if m.retired] == [mask(3)]
        ask(connection, 2, limits)
        assert jobs.next_due(connection, KINDS) is None
        ask(connection, 3, limits)
        assert tuple(jobs.next_due(connection, KINDS).payload["channel_mask"]) == mask(3)


def test_events_are_numbered_per_subject_and_paged(database):
    with database.write() as connection:
        for channel in range(3):
            events.add(connection, Event("a", "x", channel), Event(AWKWARD, "x", channel))
        assert [event.id for event in events.read(connection, AWKWARD, 100)] == [1, 2, 3, 4]
        assert [event.id for event in events.read(connection, "a", 2)] == [3, 4]
        assert [event.id for event in events.read(connection, "a", 2, after=1)] == [2, 3]


def test_an_empty_name_revokes_no_key(database):
    with database.write() as connection:
        keys.create(connection, "", None)
        with pytest.raises(MyoloopError, match="no key has that id or name"):
            keys.revoke(connection, "")


def test_forgetting_leaves_no_row_and_late_writes_add_none(database):
    with database.write() as connection:
        keys.create(connection, AWKWARD, [AWKWARD])
        keys.create(connection, "both", ["a", AWKWARD])
        ask(connection, 1, subject=AWKWARD)
        job = jobs.claim(connection, KINDS, "runner")
        subjects.forget(connection, AWKWARD)
        events.add(connection, Event(AWKWARD, "channel_lost"))
        subjects.declare_mask(connection, AWKWARD, mask(1))
        ask(connection, 2, subject=AWKWARD)
        jobs.fail(connection, job, "too late")
        left = [connection.execute(t.select()).all() for t in tables.metadata.tables.values()]
        assert "Neil" not in repr(left)
        assert subjects.read(connection, "a").champion == CHAMPION
        alone, both = keys.read_all(connection)
        assert alone.revoked and not alone.is_operator
        assert both.subjects == {"a"} and not both.revoked
