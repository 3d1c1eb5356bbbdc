"""A bundle as an ``mlflow.pyfunc`` model, with no pickle.

Every registered model names this module as its loader, so the module cannot move.
"""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from mlflow.models import Model
from mlflow.pyfunc import add_to_model

from myoloop.decoding import Decoder, load_decoder

BUNDLE_FOLDER = "bundle"


def write_model(bundle_dir: Path, folder: Path) -> None:
    """Make ``folder`` an MLflow model that holds the bundle."""
    shutil.copytree(bundle_dir, folder / BUNDLE_FOLDER)
    model = Model()
    add_to_model(model, loader_module=__name__, data=BUNDLE_FOLDER)
    model.save(str(folder / "MLmodel"))


class _Model:
    def __init__(self, decoder: Decoder) -> None:
        self.decoder = decoder

    def predict(self, model_input: Any, params: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """One row per decision, from samples or from ``{"samples": ..., "channel_mask": ...}``."""
        request = model_input if isinstance(model_input, Mapping) else {"samples": model_input}
        samples, mask = request.get("samples", ()), request.get("channel_mask")
        if isinstance(samples, pd.DataFrame):
            samples = samples.to_numpy()
        if isinstance(mask, np.ndarray):
            mask = mask.tolist()
        return pd.DataFrame([d.as_dict() for d in self.decoder.predict(samples, mask)])


def _load_pyfunc(path: str) -> _Model:
    return _Model(load_decoder(Path(path)))
