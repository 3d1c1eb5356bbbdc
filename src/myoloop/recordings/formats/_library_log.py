"""Some libraries log damage and read on. That belongs in the recording's warnings."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextmanager
def logged_errors(library: str) -> Iterator[list[str]]:
    """The errors that ``library`` logs meanwhile. Nothing that it logs is printed."""
    logger, collector = logging.getLogger(library), _Collector()
    before = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [collector], False
    try:
        yield collector.messages
    finally:
        logger.handlers, logger.propagate = before
