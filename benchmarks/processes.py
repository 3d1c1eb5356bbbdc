"""Run a command, and measure it together with every process that it starts."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import httpx

BIN = Path(sys.executable).parent
_MAXRSS_PER_MB = 1 << (20 if sys.platform == "darwin" else 10)


@dataclass(frozen=True)
class Cost:
    """``peak_mb`` is the largest resident size that any one of the processes reached."""

    seconds: float
    cpu_seconds: float
    peak_mb: float


def measure(
    command: Sequence[str | Path], cwd: Path, on_line: Callable[[str], None] | None = None
) -> Cost:
    """A child starts as large as its parent, so call this before loading anything big."""
    started, lines = time.perf_counter(), []
    with subprocess.Popen(
        command,
        cwd=cwd,
        env=isolated(),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        for line in process.stdout or ():
            lines.append(line)
            if on_line:
                on_line(line)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{''.join(lines[-30:])}")
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return Cost(time.perf_counter() - started, cpu_seconds, usage.ru_maxrss / _MAXRSS_PER_MB)


def isolated() -> dict[str, str]:
    """The environment, less whatever would point at another project, registry or source tree."""
    foreign = ("MYOLOOP_", "MLFLOW_", "PYTHONPATH")
    return {name: value for name, value in os.environ.items() if not name.startswith(foreign)}


def is_ready(url: str) -> bool:
    with suppress(httpx.TransportError):
        return httpx.get(f"{url}/readyz", trust_env=False).is_success
    return False
