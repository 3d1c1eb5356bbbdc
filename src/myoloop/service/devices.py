"""What a caller says about a wearer who has no model yet."""

from collections.abc import Mapping
from typing import Any

from myoloop._core.errors import MyoloopError
from myoloop.recordings.limits import MAX_CHANNELS
from myoloop.segments import RATE_TOLERANCE, Device

_RATES_HZ = (20, 100_000)
_MAX_NAME = 200


def checked_name(what: str, name: object) -> str:
    """A subject's id, a label or a channel's name, fit to be stored and shown."""
    if not (isinstance(name, str) and name.strip() and name.isprintable()) or name[_MAX_NAME:]:
        raise MyoloopError(
            f"{what} must be text of 1 to {_MAX_NAME} printable characters, got {name!r:.80}",
            "invalid_request",
        )
    return name


def new_device(about: Mapping[str, Any], n_channels: int) -> Device:
    """From ``sample_rate_hz`` and, where given, ``channel_names`` and ``envelope``."""
    rate, (lowest, highest) = about["sample_rate_hz"], _RATES_HZ
    if not (isinstance(rate, int | float) and lowest <= rate <= highest):
        raise _invalid(f"sample_rate_hz must be a number from {lowest} to {highest}")
    if not 1 <= n_channels <= MAX_CHANNELS:
        raise _invalid(f"there must be 1 to {MAX_CHANNELS} channels, got {n_channels}")
    names = about.get("channel_names") or [f"ch{channel}" for channel in range(n_channels)]
    if not isinstance(names, list) or len(names) != n_channels:
        raise _invalid(f"channel_names must be a list of {n_channels} names, one per channel")
    envelope = about.get("envelope", False)
    if not isinstance(envelope, bool):
        raise _invalid("envelope must be true or false")
    return Device(float(rate), tuple(checked_name("a channel's name", n) for n in names), envelope)


def stated_device(query: Mapping[str, str]) -> Device | None:
    """From a stream's ``?sample_rate_hz=1000&n_channels=8``."""
    if "sample_rate_hz" not in query and "n_channels" not in query:
        return None
    try:
        rate, n_channels = float(query["sample_rate_hz"]), int(query["n_channels"])
    except (KeyError, ValueError):
        raise _invalid("give both sample_rate_hz and n_channels, as numbers") from None
    return new_device({"sample_rate_hz": rate}, n_channels)


def check_same(stated: Device, trained: Device) -> None:
    """Refuse a stream from another kind of device than the model's."""
    other_rate = abs(stated.sample_rate_hz / trained.sample_rate_hz - 1) > RATE_TOLERANCE
    if other_rate or stated.n_channels != trained.n_channels:
        raise MyoloopError(
            f"the model expects {trained.n_channels} channels at {trained.sample_rate_hz:g} Hz, "
            f"and this stream has {stated.n_channels} at {stated.sample_rate_hz:g} Hz",
            "wrong_sample_rate" if other_rate else "wrong_channel_count",
        )


def already_enrolled(subject: str) -> MyoloopError:
    return MyoloopError(
        f"subject {subject!r} has a model already. Calibrate it, without enrolling.",
        "already_enrolled",
    )


def _invalid(message: str) -> MyoloopError:
    return MyoloopError(message, "invalid_request")
