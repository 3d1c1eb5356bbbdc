"""Folds, the search, fitting, metrics, retraining and recalibration."""

from typing import TYPE_CHECKING

from myoloop._core.lazy import lazy_exports

_HOMES = {
    "DEFAULT_RECIPE": "recipes",
    "Evaluation": "metrics",
    "Prepared": "prepared",
    "Retraining": "retraining",
    "SearchResult": "trials",
    "SearchSettings": "settings",
    "Trial": "trials",
    "evaluate": "metrics",
    "open_prepared": "prepared",
    "prepare": "prepared",
    "retrain": "retraining",
    "save_prepared": "prepared",
    "score_decisions": "metrics",
    "standby_accuracy": "retraining",
    "train_bundle": "bundles",
    "tune": "search",
}

if TYPE_CHECKING:
    from myoloop.training.bundles import train_bundle as train_bundle
    from myoloop.training.metrics import Evaluation as Evaluation
    from myoloop.training.metrics import evaluate as evaluate
    from myoloop.training.metrics import score_decisions as score_decisions
    from myoloop.training.prepared import Prepared as Prepared
    from myoloop.training.prepared import open_prepared as open_prepared
    from myoloop.training.prepared import prepare as prepare
    from myoloop.training.prepared import save_prepared as save_prepared
    from myoloop.training.recipes import DEFAULT_RECIPE as DEFAULT_RECIPE
    from myoloop.training.retraining import Retraining as Retraining
    from myoloop.training.retraining import retrain as retrain
    from myoloop.training.retraining import standby_accuracy as standby_accuracy
    from myoloop.training.search import tune as tune
    from myoloop.training.settings import SearchSettings as SearchSettings
    from myoloop.training.trials import SearchResult as SearchResult
    from myoloop.training.trials import Trial as Trial
else:
    __getattr__ = lazy_exports(__name__, _HOMES)
