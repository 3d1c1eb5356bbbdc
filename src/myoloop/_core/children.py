"""Child processes that cannot outlive their parent, not even its ``kill -9``.

Each child gets one end of a pipe whose other end only the parent holds, and so learns when the
parent closes it or dies. The pipe is not the child's standard input: on Windows, a thread that
waits there hangs the loading of NumPy's and SciPy's BLAS, also in any process that inherits it.
"""

import io
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from typing import IO, Any

_PIPE = "MYOLOOP_PARENT_PIPE"


class Child(subprocess.Popen[bytes]):
    """This Python, run with ``arguments``. Ctrl-C and a closing terminal miss a detached child."""

    def __init__(
        self,
        *arguments: str,
        env: Mapping[str, str] = os.environ,
        output: IO[bytes] | int | None = None,
        detached: bool = False,
    ) -> None:
        theirs, ours = os.pipe()
        self.pipe = io.FileIO(ours, "w")
        try:
            number, options = _handing_over(theirs, detached)
            super().__init__(
                [sys.executable, "-P", *arguments],
                env={**env, _PIPE: str(number)},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                **options,
            )
        except BaseException:
            self.pipe.close()
            raise
        finally:
            os.close(theirs)

    def stop(self, patience_s: float = 0) -> None:
        """Close the pipe, and kill the child if it has not left after ``patience_s``."""
        self.pipe.close()
        try:
            self.wait(patience_s)
        except subprocess.TimeoutExpired:
            pass
        finally:
            self.kill()
            self.wait()


def _handing_over(end: int, detached: bool) -> tuple[int, dict[str, Any]]:
    """The number by which a child knows ``end``, and the options that let it inherit no other."""
    if sys.platform == "win32":
        import msvcrt

        handle = msvcrt.get_osfhandle(end)
        os.set_handle_inheritable(handle, True)
        apart = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        return handle, {
            "startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]}),
            "creationflags": apart if detached else 0,
        }
    return end, {"pass_fds": [end], "start_new_session": detached}


def pipe_from_parent() -> io.FileIO:
    """In a child, once: its end of the pipe, which its own children then do not inherit."""
    number = int(os.environ.pop(_PIPE))
    if sys.platform == "win32":
        import msvcrt

        number = msvcrt.open_osfhandle(number, os.O_RDONLY)
    os.set_inheritable(number, False)
    return io.FileIO(number, closefd=False)  # Windows cannot close it while a thread reads it


def when_parent_goes(action: Callable[[], object]) -> None:
    """In a child: call ``action`` in a thread of its own when the pipe closes."""
    pipe = pipe_from_parent()

    def wait() -> None:
        while pipe.read(1):
            pass
        action()

    threading.Thread(target=wait, name="myoloop-parent", daemon=True).start()
