"""Choose what to serve when the registry's champion cannot be."""

from collections.abc import Iterator

from myoloop._core.errors import MyoloopError
from myoloop.registry.records import RegistryUnavailable, Version
from myoloop.segments import Device
from myoloop.service.jobs.context import Context
from myoloop.service.store import events
from myoloop.service.store.subjects import Champion

_EVENTS_READ = 5000


def last_good(context: Context, refused: Version, served: Champion | None) -> Champion | None:
    """The model being served, or else the latest former champion that loads. It is then cached.

    One for another device is passed over: it would read the gateway's channels wrongly.
    """
    subject = refused.subject
    if served and served.bundle_id != refused.bundle_id and _device(context, subject, served):
        return served
    wanted = context.registry.device(refused)
    for version in _former_champions(context, refused):
        champion = Champion(version.version, version.bundle_id)
        if len(version.channel_mask) == len(refused.channel_mask):
            device = _device(context, subject, champion)
            if device and (wanted is None or not device.change_to(Device(**wanted))):
                return champion
    return None


def _former_champions(context: Context, refused: Version) -> Iterator[Version]:
    """The latest first. Only the events know of an alias that was moved in MLflow's UI."""
    numbers = context.registry.former_champions(refused.subject)[::-1]
    with context.database.read() as connection:
        timeline = events.read(connection, refused.subject, _EVENTS_READ)
    changes = [event.detail for event in timeline if event.kind == "champion_changed"]
    before = [change["previous"] for change in changes if change["version"] == refused.version]
    if before and before[-1] and int(before[-1]) < int(refused.version):  # else it was rolled back
        numbers.append(before[-1])
    versions = {each.version: each for each in context.registry.versions(refused.subject)}
    for number in dict.fromkeys(numbers):
        if number != refused.version and number in versions:
            yield versions[number]


def _device(context: Context, subject: str, champion: Champion) -> Device | None:
    """``None`` if the bundle does not load."""
    try:
        return context.bundle(subject, champion).device
    except RegistryUnavailable:
        raise
    except MyoloopError:
        return None
