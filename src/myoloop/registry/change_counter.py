"""Tell whether the embedded registry has been written, without listing it.

MLflow has no call for that: moving an alias changes no time stamp. SQLite counts every commit,
whoever made it.
"""

import sqlite3
import weakref
from pathlib import Path


class ChangeCounter:
    """Holds a connection of its own, because SQLite's counts compare only within one."""

    def __init__(self, path: Path) -> None:
        self._database = sqlite3.connect(path, timeout=20, check_same_thread=False)
        weakref.finalize(self, self._database.close)

    def read(self) -> int:
        """A number that is the same as before only if nothing has been committed since."""
        ((count,),) = self._database.execute("PRAGMA data_version").fetchall()
        return int(count)
