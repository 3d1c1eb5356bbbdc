"""LibEMG in a process of its own, since it needs an older NumPy."""

import json
import os
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from myoloop import MyoloopError
from myoloop._core.arrays import FloatArray, load_arrays, save_arrays
from myoloop.dsp import Windowing

_ROOT = Path(__file__).parents[2]


class Peer:
    """Calls the functions of ``worker.py``. The process starts with the first call."""

    def __init__(self) -> None:
        self._folder = TemporaryDirectory()
        self._exchange = Path(self._folder.name, "arrays.npz")
        self._log = Path(self._folder.name, "log.txt")
        self._process: subprocess.Popen[str] | None = None

    def call(self, job: str, **arguments: Any) -> dict[str, Any]:
        process = self._process = self._process or self._start()
        assert process.stdin and process.stdout
        arrays = {key: value for key, value in arguments.items() if isinstance(value, np.ndarray)}
        plain = {key: value for key, value in arguments.items() if key not in arrays}
        save_arrays(self._exchange, arrays)
        print(json.dumps([job, plain], default=asdict), file=process.stdin, flush=True)
        if not (reply := process.stdout.readline()):
            last_lines = "\n".join(self._log.read_text().splitlines()[-12:])
            raise MyoloopError(f"LibEMG's process stopped during {job}:\n{last_lines}")
        return {**json.loads(reply), **load_arrays(self._exchange)}

    @cached_property
    def about(self) -> dict[str, Any]:
        """LibEMG's ``version``, its list of ``features``, and its ``groups``."""
        return self.call("describe")

    def features(
        self,
        stretches: Sequence[FloatArray],
        names: Sequence[str],
        windowing: Windowing,
        **options: float,
    ) -> dict[str, FloatArray]:
        """Each feature's values, with a row per window of each stretch."""
        joined = {"samples": np.concatenate(stretches), "lengths": list(map(len, stretches))}
        return self.call("features", **joined, names=names, windowing=windowing, options=options)

    def close(self) -> None:
        if self._process:
            self._process.terminate()
            self._process.communicate()
        self._folder.cleanup()

    def _start(self) -> "subprocess.Popen[str]":
        python = os.environ.get("LIBEMG_PYTHON") or str(_ROOT / ".venv-libemg/bin/python")
        if not (found := shutil.which(python)):
            raise MyoloopError(
                f"no interpreter at {python}. Run `make bench`, or set LIBEMG_PYTHON to one that "
                "has benchmarks/libemg-requirements.txt installed."
            )
        with self._log.open("w") as log:
            return subprocess.Popen(
                [Path(found).absolute(), "-m", f"{__package__}.worker", self._exchange],
                cwd=_ROOT,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
