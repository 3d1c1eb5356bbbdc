"""The entry point for ``bentoml serve`` and ``bentoml build``.

It serves the project that ``MYOLOOP_PROJECT`` names, or else the one that this folder is in.
"""

import os
from pathlib import Path

from myoloop.service.app import Myoloop

__all__ = ["Myoloop"]

_around = Path(__file__).resolve().parent.parent
if (_around / "params.yaml").is_file():
    os.environ.setdefault("MYOLOOP_PROJECT", str(_around))
