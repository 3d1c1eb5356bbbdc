"""A peer in a process of its own: LibEMG, which needs an older NumPy, or an earlier release."""

import json
import os
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from myoloop import MyoloopError
from myoloop._core.arrays import FloatArray, load_arrays, save_arrays
from myoloop.dsp import Windowing

ROOT = Path(__file__).parents[2]


class Peer:
    """Calls the functions that ``module`` serves. The process starts with the first call."""

    def __init__(
        self,
        name: str = "LibEMG",
        python: str | None = None,
        module: str = f"{__package__}.worker",
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self._name, self._python, self._module = name, python, module
        self._environment = {**os.environ, **(environment or {})}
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
            raise MyoloopError(f"{self._name}'s process stopped during {job}:\n{last_lines}")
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
        python = (
            self._python or os.environ.get("LIBEMG_PYTHON") or str(ROOT / ".venv-libemg/bin/python")
        )
        if not (found := shutil.which(python)):
            raise MyoloopError(
                f"no interpreter at {python}. Run `make bench`, or set LIBEMG_PYTHON to one that "
                "has benchmarks/libemg-requirements.txt installed."
            )
        with self._log.open("w") as log:
            return subprocess.Popen(
                [Path(found).absolute(), "-m", self._module, self._exchange],
                env=self._environment,
                cwd=ROOT,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
