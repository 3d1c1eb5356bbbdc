"""The question before a command that deletes or replaces something."""

import sys

from myoloop._core.errors import MyoloopError


def confirmed(question: str, warning: str) -> bool:
    """Ask at a terminal. A script has to say ``--yes``."""
    if not sys.stdin.isatty():
        raise MyoloopError(f"{warning}. Add --yes to go ahead.")
    return input(f"{question} [y/N] ").strip().lower() in ("y", "yes")
