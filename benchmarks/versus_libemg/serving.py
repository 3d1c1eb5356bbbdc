"""The loop of a peer's process. It imports nothing of myoloop.

Each line in is a JSON request, and each line out a JSON reply. Arrays go both ways through the
``.npz`` file named on the command line.
"""

import json
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np


def serve(*jobs: Callable[..., dict[str, Any]]) -> None:
    warnings.simplefilter("ignore")
    exchange, by_name = sys.argv[1], {job.__name__: job for job in jobs}
    for line in sys.stdin:
        name, arguments = json.loads(line)
        with np.load(exchange) as arrays:
            reply = by_name[name](**arguments, **arrays)
        arrays = {key: reply.pop(key) for key in list(reply) if isinstance(reply[key], np.ndarray)}
        np.savez(exchange, **arrays)
        print(json.dumps(reply), file=sys.__stdout__, flush=True)
