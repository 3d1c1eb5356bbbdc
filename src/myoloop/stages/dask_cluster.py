"""Run jobs on a Dask cluster. Files travel with the task, so workers need no shared disk."""

import tempfile
import threading
import uuid
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from itertools import islice
from pathlib import Path
from typing import Any

from myoloop import __version__
from myoloop._core.errors import MyoloopError
from myoloop.stages.jobs import Job, Outcome, execute, say

_CONNECT_S = 10
_WAIT_FOR_WORKER_S = 300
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
        _wait_for_a_worker(client, address)
        waiting, running = iter(jobs), distributed.as_completed(loop=client.loop)

        def top_up() -> None:
            room = 2 * max(1, len(client.nthreads())) - running.count()
            for job in islice(waiting, max(room, 0)):
                running.add(_submit(client, job, root))

        try:
            top_up()
            for future in running:
                outcome, files = future.result()
                future.release()
                _unpack(files, drafts[outcome.subject])
                yield outcome
                top_up()
        except (distributed.KilledWorker, CancelledError, ImportError) as error:
            raise MyoloopError(
                f"the Dask cluster at {address} could not finish: {error}. Finished subjects "
                "are kept."
            ) from None


def _wait_for_a_worker(client: Any, address: str) -> None:
    if not client.nthreads():
        say("dask", f"waiting for a worker to join {address}")
        try:
            client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_S)
        except TimeoutError:
            raise MyoloopError(f"no worker joined the Dask scheduler at {address}") from None


def _submit(client: Any, job: Job, root: Path) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        task = _Task(job, _pack(root, job.inputs), __version__)
        return client.submit(_run_remotely, task, key=f"myoloop-{uuid.uuid4().hex}")


class _Task:
    """Opaque to Dask, which would take dataclasses and dicts apart to look for futures."""

    def __init__(self, job: Job, files: Files, version: str) -> None:
        self.job, self.files, self.version = job, files, version


def _run_remotely(task: _Task) -> tuple[Outcome, Files]:
    if task.version != __version__:
        raise MyoloopError(f"a Dask worker has myoloop {__version__}, not {task.version}")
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
