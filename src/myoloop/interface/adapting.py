"""Adapt a decoder from an array of unlabelled use."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from myoloop.decoding import Decoder
from myoloop.interface.caller_segments import by_name
from myoloop.interface.caller_settings import params_from
from myoloop.interface.decoders import check_decoder
from myoloop.training.adaptation import adapting


class Adapted(NamedTuple):
    """A new ``decoder`` and no ``reason``, or the same one and the reason."""

    decoder: Decoder
    reason: str | None


def adapt(
    decoder: Decoder,
    samples: Any,
    *,
    ring: bool | None = None,
    channel_mask: Sequence[bool] | None = None,
) -> Adapted:
    """Follow a turned armband or a new day, from half a minute or more of use with no labels.

    ``samples`` is an unbroken array or data frame of shape (n_samples, n_channels), in which every
    movement occurs. When in doubt it returns ``decoder`` itself, which is never changed.
    """
    check_decoder(decoder)
    result = adapting.adapt(
        decoder.bundle,
        by_name(samples, decoder.bundle.device.channel_names),
        ring=params_from({"ring": ring}, ("calibration",)).calibration.ring,
        channel_mask=channel_mask,
    )
    if result.bundle is None:
        return Adapted(decoder, result.reason)
    return Adapted(Decoder(result.bundle), None)
