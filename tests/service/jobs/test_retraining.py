"""Crashes and a full disk, with real processes. The tests share one project, in this order."""

import resource
import signal
import socket
import sqlite3
from contextlib import closing, contextmanager

import pytest

from myoloop.registry.models import Registry
from myoloop.service.limits import Limits
from myoloop.service.store import Database, jobs, retrained
from tests.service.harness import WEARER, Service, eventually, make_project, mask_without, push

FIST = WEARER.signal("fist", 0.5, take=10)
DECLARED = mask_without(3)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(make_project(tmp_path_factory.mktemp("project"))) as service:
        yield service


@contextmanager
def registry_held(project):
    """A job then trains, writes its bundle, and waits to register it."""
    with closing(sqlite3.connect(project.embedded_mlflow_file, timeout=60)) as file:
        file.execute("BEGIN IMMEDIATE")
        yield


def leave_no_room(pid, room=0):
    """Stands in for a full disk: the kernel fails every write of this process to a file."""
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))


def test_a_job_survives_kill_9_of_its_process_and_then_of_the_service(service):
    def attempt():
        job = service.job(job_id, "running", "done", "failed")
        return job["state"] == "running" and job["attempts"]

    with registry_held(service.project):
        job_id = service.declare("sim", DECLARED).json()["retraining"]["id"]
        eventually(lambda: len(list(service.project.state_dir.glob("cache/sim/[!.]*"))) == 2)
        service.background("retraining_runner")[0].kill()
        eventually(lambda: attempt() == 2)
        assert "killed by signal 9" in service.job(job_id, "running")["error"]
        assert service.model("sim")["kind"] == "standby"
        events = service.events("sim")
        service.stop(signal.SIGKILL)
    service.start()
    assert service.http.get("/v1/subjects/sim").json()["channel_mask"] == DECLARED
    assert service.events("sim")[: len(events)] == events
    assert service.job(job_id)["state"] == "done"
    assert len(service.events("sim", "job_done")) == 1
    assert [version.kind for version in Registry(service.project).versions("sim")] == [
        "trained",
        "retrained",
    ]
    assert service.model("sim") == {"version": "2", "kind": "retrained"}


def test_a_job_that_keeps_failing_ends_as_failed_with_its_reason(service):
    incomplete = {"channel_mask": mask_without(0), "parent_id": "none"}
    with Database(service.project.database_url).write() as connection:
        job = jobs.submit(connection, Limits(), retrained.KIND, "sim", incomplete)
    ended = service.job(job.id)
    assert (ended["state"], ended["attempts"]) == ("failed", 3)
    assert ended["error"] == service.events("sim", "job_failed")[0]["cause"]
    assert "parent_version" in ended["error"]


def test_decisions_go_on_while_the_disk_is_full_and_the_rest_catches_up(service):
    family = service.family()
    with Database(service.project.database_url).write():  # so that none is halfway through a write
        for process in family:
            leave_no_room(process.pid)
    with service.stream("sim", "?channel_mask=0,1,1,1,1,1,1,1") as stream:
        assert push(stream, FIST)[-1]["label"] == "fist"
        refused = service.declare("sim", mask_without(1))
        assert (refused.status_code, refused.json()["error"]["code"]) == (503, "store_unavailable")
        assert service.model("sim")["kind"] == "retrained"
        assert [event for event in service.events("sim") if event["channel"] == 0] == []
        for process in family:
            leave_no_room(process.pid, resource.RLIM_INFINITY)
    eventually(lambda: service.model("sim", mask_without(0))["kind"] == "retrained")
    lost = [event for event in service.events("sim", "channel_lost") if event["channel"] == 0]
    assert len(lost) == 2  # the stream's, from while the disk was full, and the requests'


def test_a_restart_serves_from_the_cache_with_no_mlflow_and_no_room(service):
    assert service.stop() == 0
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        service.env["MLFLOW_TRACKING_URI"] = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        service.env["MYOLOOP_JOB_PROCESSES"] = "0"
        service.start(wait=False)
        leave_no_room(service.process.pid)
        service.wait_until_ready()
        assert service.model("sim") == {"version": "2", "kind": "retrained"}
        eventually(lambda: service.logged("registry_unavailable"))
