"""The default recipe and the standby's. docs/training.md says how they were chosen."""

from myoloop.decoding.model import Recipe

_DIFFERENCES = (0, 1, 2)
AMPLITUDE_FEATURES = tuple(f"LOGMAV(diff={d})" for d in _DIFFERENCES)
_SPECTRUM = ("ZC", "SSC", "RC(order=6)")
_PER_CHANNEL = (*AMPLITUDE_FEATURES, "MSR", *_SPECTRUM)
_PAIRS = tuple(f"CORR(diff={d}, neighbours=5)" for d in _DIFFERENCES)
_TANGENT_SPACES = "LOGCOV(band=low+middle+high, reference=true)"

STANDBY_FEATURES = (*_PER_CHANNEL, *_PAIRS)
STANDBY_SHRINKAGE = 0.1

# All are among the standby's and the default recipe's, so that a stream extracts them only once.
FAMILIARITY_FEATURES = (*AMPLITUDE_FEATURES, *_SPECTRUM, _PAIRS[1])

DEFAULT_RECIPE = Recipe((*_PER_CHANNEL, _PAIRS[1], _TANGENT_SPACES), "ensemble")
