"""The stages on a real Dask scheduler and workers, each a process of its own."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from myoloop import MyoloopError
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


def test_a_cluster_that_loses_a_worker_gives_the_same_models(tmp_path):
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
        no_disk = NO_SHARED_DISK.format(root=str(project.root))
        start("spare", "worker", address, "--nthreads=1", "--no-nanny", f"--preload={no_disk}")
        run.result(timeout=600)

    assert contents(project.models_dir) == contents(local.models_dir)
    assert metrics(project) == metrics(local)


def test_a_wrong_address_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("myoloop.stages.dask_cluster._CONNECT_S", 0.2)
    monkeypatch.setenv("MYOLOOP_DASK_SCHEDULER", f"tcp://127.0.0.1:{free_port()}")
    with pytest.raises(
        MyoloopError, match=r"cannot reach the Dask scheduler at tcp://127\.0\.0\.1"
    ):
        repro(new_project(tmp_path))
