"""One subject's work in one stage, as it runs on a worker."""

import sys
import time
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from myoloop._core.errors import MyoloopError
from myoloop.stages.outputs import write_stamp

Facts = Mapping[str, Any]


@dataclass(frozen=True)
class Job:
    """``work(root, out)`` reads only ``inputs``, which are relative to ``root``, and fills ``out``.

    Of the facts it returns, ``summary`` and ``warnings`` are shown as progress.
    """

    subject: str
    key: str
    inputs: tuple[Path, ...]
    work: Callable[[Path, Path], Facts]


@dataclass(frozen=True)
class Outcome:
    """``error`` is a fault in the subject's own data, which trying again would not cure."""

    subject: str
    seconds: float
    error: str | None = None


def execute(job: Job, root: Path, out: Path) -> Outcome:
    """Do a job and stamp its folder. A full disk or memory is raised, to be tried again."""
    started, message = time.monotonic(), None
    try:
        with threadpool_limits(1):  # sums, and so models, would otherwise depend on the core count
            out.mkdir(parents=True, exist_ok=True)
            write_stamp(out, job.subject, job.key, job.work(root, out))
    except MyoloopError as error:
        message = str(error)
    except (OSError, MemoryError, ImportError):
        raise
    except Exception as error:  # a defect that one subject's data brings out spares the others
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}:{frame.lineno}"
        message = f"unexpected {type(error).__name__} at {place}: {error}"
    return Outcome(job.subject, time.monotonic() - started, message and relative(message, root))


def relative(message: str, root: Path) -> str:
    """``message`` with its paths starting at the project, wherever the work was done."""
    return message.replace(str(root / "_")[:-1], "")


def say(stage: str, message: str) -> None:
    """Print a line of progress in one write. Control characters in users' text are spelt out."""
    text = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in message)
    sys.stderr.write(f"{stage}: {text}\n")
    sys.stderr.flush()
