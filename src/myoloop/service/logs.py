"""Structured logs: one JSON object per line on standard error. Never samples, never keys."""

import io
import logging
import sys
from datetime import UTC, datetime

import orjson

_logger = logging.getLogger("myoloop")
_LEVELS = {"myoloop": logging.INFO, "bentoml": logging.WARNING, "uvicorn.error": logging.WARNING}


def log(event: str, level: int = logging.INFO, *, trace: bool = False, **fields: object) -> None:
    """Log ``event`` with its fields. ``trace`` adds the exception that is being handled."""
    _logger.log(level, event, extra={"fields": fields}, exc_info=trace)


def configure_logs(process: str) -> None:
    """Send every library's log through the JSON formatter, naming this kind of ``process``."""
    if isinstance(sys.stderr, io.TextIOWrapper):  # JSON is UTF-8, whatever the system's code page
        sys.stderr.reconfigure(encoding="utf-8", errors="backslashreplace")
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JsonLines(process))
    logging.raiseExceptions = False  # a log on a full disk must not take anything else with it
    logging.captureWarnings(True)
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    for name, level in (_LEVELS | {"mlflow": logging.WARNING}).items():
        logger = logging.getLogger(name)
        logger.handlers.clear()
        logger.setLevel(level)
        logger.propagate, logger.disabled = True, False
    logging.getLogger("uvicorn.access").propagate = False


def describe(error: BaseException) -> str:
    """One line that says what went wrong."""
    cause = getattr(error, "orig", None) or error  # SQLAlchemy's wrapper adds the statement
    text = " ".join(str(cause).split())[:500]
    return text if hasattr(error, "code") and text else f"{type(cause).__name__}: {text}"


class Outage:
    """Logs the start and the end of a failure that repeats, and not each attempt."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._cause: type[BaseException] | None = None

    def failed(self, error: BaseException) -> None:
        if type(error) is not self._cause:
            log(f"{self._what}_unavailable", logging.ERROR, reason=describe(error))
        self._cause = type(error)

    def worked(self) -> None:
        if self._cause is not None:
            log(f"{self._what}_available")
        self._cause = None


class _JsonLines(logging.Formatter):
    def __init__(self, process: str) -> None:
        super().__init__()
        self._process = process

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "process": self._process,
            "pid": record.process,
            "event": record.getMessage(),
            **getattr(record, "fields", {"logger": record.name}),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return orjson.dumps(line, default=str).decode()
