"""The signals that ask a process to end, as far as this system has them."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_ENDING = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]


def ignore_signals() -> None:
    """For a child whose parent stops it in order: a terminal signals them both."""
    for number in _ENDING:
        signal.signal(number, signal.SIG_IGN)


@contextmanager
def exit_on_signals(sigterm_status: int = 128 + signal.SIGTERM) -> Iterator[None]:
    """Leave the block by an exception, so that it clears up. Later signals cannot interrupt that.

    Ctrl-C raises ``KeyboardInterrupt`` as usual, and the others ``SystemExit``. A signal that is
    ignored, as under ``nohup``, stays so.
    """
    has_come = False

    def leave(number: int, _frame: object) -> None:
        nonlocal has_come
        if has_come:
            return
        has_come = True
        if number == signal.SIGINT:
            raise KeyboardInterrupt
        raise SystemExit(sigterm_status if number == signal.SIGTERM else 128 + number)

    before = {}
    try:
        if threading.current_thread() is threading.main_thread():  # no other may set a handler
            for number in _ENDING:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    before[number] = signal.signal(number, leave)
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
