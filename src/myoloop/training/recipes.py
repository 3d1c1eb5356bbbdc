"""The default recipe and the standby's. docs/training.md says how they were chosen."""

from myoloop.decoding.model import Recipe

_DIFFERENCES = (0, 1, 2)
_PER_CHANNEL = (*(f"LOGMAV(diff={d})" for d in _DIFFERENCES), "MSR", "ZC", "SSC", "RC(order=6)")
_PAIRS = tuple(f"CORR(diff={d}, neighbours=5)" for d in _DIFFERENCES)
_TANGENT_SPACES = "LOGCOV(band=low+middle+high, reference=true)"

STANDBY_FEATURES = (*_PER_CHANNEL, *_PAIRS)
STANDBY_SHRINKAGE = 0.1

DEFAULT_RECIPE = Recipe((*_PER_CHANNEL, _PAIRS[1], _TANGENT_SPACES), "ensemble")
