"""The stages on a real Dask scheduler and workers, each a process of its own."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from myoloop import MyoloopError
from myoloop._core.code_version import PACKAGE_FOLDER, code_version
from myoloop.stages import dask_cluster
from tests.service.harness import eventually, free_port
from tests.stages.projects import (
    PIPELINE,
    contents,
    finished_project,
    metrics,
    new_project,
    repro,
    running,
    with_params,
)

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
NO_SHARED_DISK = """
import sys

def refuse(event, arguments):
    if event == "open" and str(arguments[0]).startswith({root!r}):
        raise PermissionError("the project is on another machine")

sys.addaudithook(refuse)
"""


def test_a_cluster_that_loses_a_worker_gives_the_same_models(tmp_path, capsys):
    local = finished_project(tmp_path / "local")
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    project = with_params(new_project(tmp_path / "driver"), compute={"dask_scheduler": address})

    def start(name, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        return stack.enter_context(running(command, tmp_path / name))

    with ThreadPoolExecutor(1) as background, ExitStack() as stack:
        start("scheduler", "scheduler", f"--port={port}")
        doomed = start("doomed", "worker", address, "--nthreads=1", "--no-nanny")
        client = stack.enter_context(distributed.Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(1, timeout=120)
        doomed.send_signal(signal.SIGSTOP)  # it is given the first task, and never finishes it
        run = background.submit(repro, project, PIPELINE[:-1])
        eventually(lambda: run.done() or any(client.processing().values()))
        doomed.kill()
        eventually(lambda: "every worker has left" in capsys.readouterr().err)
        no_disk = NO_SHARED_DISK.format(root=str(project.root))
        start("spare", "worker", address, "--nthreads=1", "--no-nanny", f"--preload={no_disk}")
        run.result(timeout=600)

    assert contents(project.models_dir) == contents(local.models_dir)
    assert metrics(project) == metrics(local)


@pytest.fixture
def cluster(monkeypatch):
    """A scheduler and one worker, in this process."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **options
    ) as cluster:
        monkeypatch.setenv("MYOLOOP_DASK_SCHEDULER", cluster.scheduler_address)
        yield cluster


def test_the_wait_for_a_new_worker_has_a_deadline(cluster, tmp_path, monkeypatch, capsys):
    def submit_to_nobody(*arguments, submit=dask_cluster._submit):
        cluster.scale(0)
        eventually(lambda: not cluster.scheduler.workers)
        return submit(*arguments)

    monkeypatch.setattr(dask_cluster, "_submit", submit_to_nobody)
    monkeypatch.setattr(dask_cluster, "_WAIT_FOR_WORKER_S", 0.1)
    with pytest.raises(MyoloopError, match=r"no worker joined .* within 0\.1 s"):
        repro(new_project(tmp_path))
    assert "every worker has left" in capsys.readouterr().err


def test_a_worker_with_other_code_of_the_same_version_is_refused(cluster, tmp_path, monkeypatch):
    def submit_then_differ(client, job, root):
        task = dask_cluster._Task(job, {}, "0123456789abcdef")
        return client.submit(dask_cluster._run_remotely, task)

    assert code_version(PACKAGE_FOLDER) == dask_cluster._CODE
    monkeypatch.setattr(dask_cluster, "_submit", submit_then_differ)
    with pytest.raises(MyoloopError, match="runs other myoloop code"):
        repro(new_project(tmp_path))


def test_a_wrong_address_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("myoloop.stages.dask_cluster._CONNECT_S", 0.2)
    monkeypatch.setenv("MYOLOOP_DASK_SCHEDULER", f"tcp://127.0.0.1:{free_port()}")
    with pytest.raises(
        MyoloopError, match=r"cannot reach the Dask scheduler at tcp://127\.0\.0\.1"
    ):
        repro(new_project(tmp_path))
