"""Run jobs on a Dask cluster. Files travel with the task, so workers need no shared disk."""

import tempfile
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any

from myoloop._core.code_version import PACKAGE_FOLDER, code_version
from myoloop._core.errors import MyoloopError
from myoloop.stages.jobs import Job, Outcome, execute, say

_CONNECT_S = 10
_WAIT_FOR_WORKER_S, _POLL_S = 300, 1.0
_CODE = code_version(PACKAGE_FOLDER)  # on import, as a later upgrade changes no running worker
_ONE_AT_A_TIME = threading.Lock()  # thread limits and random seeds belong to the whole process

Files = dict[str, bytes]


def run_on_cluster(
    address: str, jobs: Sequence[Job], root: Path, drafts: Mapping[str, Path]
) -> Iterator[Outcome]:
    """Yield outcomes as they come, with each result's files put in its folder in ``drafts``.

    The scheduler holds each task's inputs, so it can give a lost worker's task to another. Only a
    few more tasks than workers are out at once, which bounds the memory that this takes.
    """
    try:
        import distributed
    except ImportError:
        raise MyoloopError(
            "a Dask scheduler is set, but Dask is not installed: add myoloop's `dask` extra"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MyoloopError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        waiting, running = deque(jobs), set[Any]()
        try:
            while waiting or running:
                workers = _count_workers(client, address, has_begun=len(waiting) < len(jobs))
                while waiting and len(running) < 2 * workers:
                    running.add(_submit(client, waiting.popleft(), root))
                with suppress(TimeoutError), client.as_current():
                    distributed.wait(running, _POLL_S, return_when="FIRST_COMPLETED")
                for future in [each for each in running if each.done()]:
                    outcome, files = future.result()
                    future.release()
                    running.remove(future)
                    _unpack(files, drafts[outcome.subject])
                    yield outcome
        except (
            distributed.KilledWorker,
            CancelledError,
            ImportError,
            distributed.comm.CommClosedError,
        ) as error:
            raise MyoloopError(
                f"the Dask cluster at {address} could not finish: {error}. Finished subjects "
                "are kept."
            ) from None


def _count_workers(client: Any, address: str, has_begun: bool) -> int:
    """How many there are, after waiting for one if there is none."""
    deadline, has_said = time.monotonic() + _WAIT_FOR_WORKER_S, False
    while not (count := len(client.nthreads())):
        if not has_said:
            state = "every worker has left" if has_begun else "there is no worker at"
            say("dask", f"{state} {address}. Waiting {_WAIT_FOR_WORKER_S:g} s for one to join")
            has_said = True
        if time.monotonic() > deadline:
            raise MyoloopError(
                f"no worker joined the Dask scheduler at {address} within {_WAIT_FOR_WORKER_S:g} "
                "s. Finished subjects are kept: start a worker, and run `dvc repro` again."
            )
        time.sleep(_POLL_S)
    return count


def _submit(client: Any, job: Job, root: Path) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        task = _Task(job, _pack(root, job.inputs), _CODE)
        return client.submit(_run_remotely, task, key=f"myoloop-{uuid.uuid4().hex}")


class _Task:
    """Opaque to Dask, which would take dataclasses and dicts apart to look for futures."""

    def __init__(self, job: Job, files: Files, version: str) -> None:
        self.job, self.files, self.version = job, files, version


def _run_remotely(task: _Task) -> tuple[Outcome, Files]:
    if task.version != _CODE:
        raise MyoloopError(
            f"a Dask worker runs other myoloop code ({_CODE}) than this machine ({task.version}). "
            "Install the same on every machine, and restart the workers."
        )
    with _ONE_AT_A_TIME, tempfile.TemporaryDirectory(prefix="myoloop-") as scratch:
        root, out = Path(scratch, "project"), Path(scratch, "out")
        _unpack(task.files, root)
        outcome = execute(task.job, root, out)
        return outcome, {} if outcome.error else _pack(out, [Path()])


def _pack(root: Path, paths: Iterable[Path]) -> Files:
    found = (file for path in paths for file in (root / path, *(root / path).rglob("*")))
    return {f.relative_to(root).as_posix(): f.read_bytes() for f in found if f.is_file()}


def _unpack(files: Files, folder: Path) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
