"""Commands that are printed for the user to type."""

import shlex
import subprocess
import sys


def as_typed(*words: object) -> str:
    """``words`` with the quotes that this system's shell takes. Windows' has no single quotes."""
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join([str(word) for word in words])
