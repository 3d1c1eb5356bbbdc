import time

import pytest
import sqlalchemy as sa

from myoloop._core.children import Child
from myoloop.project.folder import Project
from myoloop.service.limits import Limits
from myoloop.service.processes import supervisor
from myoloop.service.store import Database, jobs, tables


@pytest.fixture
def supervised(tmp_path, monkeypatch):
    """A queued job, and a supervisor whose one runner is a process that only waits."""
    owners = {}

    def start_idler(_module, _project, owner):
        owners[owner] = Child("-c", "import time; time.sleep(600)")
        return owners[owner]

    monkeypatch.setattr(supervisor, "start_child", start_idler)
    monkeypatch.setenv("MYOLOOP_CALIBRATION_PROCESSES", "0")
    database = Database(f"sqlite:///{tmp_path}/service.db")
    database.migrate()
    with database.write() as connection:
        jobs.submit(connection, Limits(), "work", "a", {}, job_id="job")
    boss = supervisor.Supervisor(Project(tmp_path), database, Limits(job_timeout_s=600))
    boss.step()
    [(owner, process)] = owners.items()

    def run(holder=owner, action=boss.step, **column_values):
        with database.write() as connection:
            jobs.claim(connection, ["work"], holder)
            connection.execute(sa.update(tables.jobs).values(owner=holder, **column_values))
        action()
        with database.read() as connection:
            return jobs.read(connection, "job")

    yield run, boss, process
    boss.stop()


def test_another_replicas_job_is_taken_back_only_when_its_lease_has_run_out(supervised):
    run, *_ = supervised
    assert run("elsewhere", due=time.time() + 600).state == "running"
    job = run("elsewhere", due=time.time() - 1)
    assert (job.state, job.attempts) == ("queued", 1)


def test_a_live_runners_lease_is_renewed(supervised):
    run, *_ = supervised
    started = time.time()
    job = run(due=started - 1)
    assert job.state == "running" and job.due > started


def test_a_job_that_takes_too_long_loses_its_process_and_an_attempt(supervised):
    run, boss, process = supervised
    job = run(action=lambda: (boss.step(), boss.step()), updated=time.time() - 601)
    assert process.poll() is not None
    assert (job.state, job.attempts) == ("queued", 1)
    assert job.error == "the job took longer than 600 s"


def test_an_orderly_stop_costs_the_job_no_attempt(supervised):
    run, boss, process = supervised
    job = run(action=boss.stop)
    assert process.poll() is not None
    assert (job.state, job.attempts, job.error) == ("queued", 0, None)
