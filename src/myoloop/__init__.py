"""Train and serve movement decoders for myoelectric prostheses.

The names in ``__all__`` and the estimators in ``myoloop.classifiers`` are the public Python
interface. They load on first use, so importing the package is quick.
"""

from typing import TYPE_CHECKING

from myoloop._core.errors import MyoloopError
from myoloop._core.lazy import lazy_exports

__version__ = "0.1.0"
__all__ = [
    "Client",
    "MyoloopError",
    "adapt",
    "calibrate",
    "evaluate",
    "extract_features",
    "load_decoder",
    "read_recording",
    "train",
]

if TYPE_CHECKING:
    from myoloop.client import Client
    from myoloop.decoding import load_decoder
    from myoloop.features import extract_features
    from myoloop.interface.adapting import adapt
    from myoloop.interface.decoders import calibrate, evaluate, train
    from myoloop.recordings.reading import read_recording
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "Client": "client",
            "adapt": "interface.adapting",
            "calibrate": "interface.decoders",
            "evaluate": "interface.decoders",
            "extract_features": "features",
            "load_decoder": "decoding",
            "read_recording": "recordings.reading",
            "train": "interface.decoders",
        },
    )


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
