"""A service of one's own, on a free loopback port, for as long as a ``with`` block lasts."""

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import orjson

from myoloop._core.children import Child
from myoloop._core.errors import MyoloopError

_START_S, _STOP_S = 600.0, 20.0
_SERVE = """
import signal
from myoloop._core.children import when_parent_goes
when_parent_goes(lambda: signal.raise_signal(signal.SIGTERM))
from myoloop.cli import main
raise SystemExit(main(["serve", "--host", "127.0.0.1", "--port", "0"]))
"""


@dataclass(frozen=True)
class LocalService:
    url: str
    pid: int
    log_file: Path

    def logged(self, event: str) -> list[dict[str, Any]]:
        return _logged(self.log_file, event)


@contextmanager
def local_service(root: Path, env: Mapping[str, str] | None = None) -> Iterator[LocalService]:
    """Serve the scratch project ``root``, which also takes the log, and wait until it is ready.

    A shared database or registry in this process's environment is used only if ``env`` names it.
    """
    shared = ("MYOLOOP_DATABASE_URL", "MLFLOW_TRACKING_URI")
    inherited = {name: text for name, text in os.environ.items() if name not in shared}
    log_file = root / "service.log"
    env = {**inherited, "MYOLOOP_PROJECT": str(root), **(env or {})}
    with log_file.open("wb") as log:
        process = Child("-c", _SERVE, env=env, output=log, detached=True)
    try:
        _wait_until_ready(process, log_file)
        yield LocalService(_logged(log_file, "listening")[0]["url"], process.pid, log_file)
    finally:
        process.stop(_STOP_S)


def _wait_until_ready(process: Child, log_file: Path) -> None:
    deadline = time.monotonic() + _START_S
    while not _logged(log_file, "ready"):
        if process.poll() is not None or time.monotonic() > deadline:
            ending = "\n".join(log_file.read_text("utf-8", "replace").splitlines()[-5:])
            raise MyoloopError(f"the service did not start. Its log ends:\n{ending}", "not_ready")
        time.sleep(0.1)


def _logged(log_file: Path, event: str) -> list[dict[str, Any]]:
    records = []
    for line in log_file.read_bytes().splitlines():
        with suppress(ValueError, TypeError, KeyError):
            if (record := orjson.loads(line))["event"] == event:
                records.append(record)
    return records
