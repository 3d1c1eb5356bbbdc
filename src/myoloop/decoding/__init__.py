"""From samples to decisions: the decoder, its streams, and the bundle that holds it."""

from myoloop.decoding.bundle import Bundle, TrainingSet
from myoloop.decoding.bundle_format import read_bundle, save_bundle
from myoloop.decoding.decision import Decision, DecisionSettings, ModelInfo
from myoloop.decoding.decoder import Decoder, load_decoder
from myoloop.decoding.input_checks import checked_mask, checked_samples
from myoloop.decoding.model import Recipe
from myoloop.decoding.stream import Stream

__all__ = [
    "Bundle",
    "Decision",
    "DecisionSettings",
    "Decoder",
    "ModelInfo",
    "Recipe",
    "Stream",
    "TrainingSet",
    "checked_mask",
    "checked_samples",
    "load_decoder",
    "read_bundle",
    "save_bundle",
]
