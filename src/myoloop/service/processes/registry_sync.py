"""Keep the store and the cache in step with the registry, in both directions."""

import logging
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from myoloop._core.errors import MyoloopError
from myoloop.decoding import load_decoder
from myoloop.registry.records import RegistryUnavailable, Version
from myoloop.service.jobs.context import Context, register_retrained
from myoloop.service.logs import Outage, describe, log
from myoloop.service.store import StoreUnavailable, events, retrained, subjects
from myoloop.service.store.database import Revisions, revisions
from myoloop.service.store.events import Event
from myoloop.service.store.retrained import Retrained
from myoloop.service.store.subjects import Champion

_PRUNE_EVERY_S = 60
_RETRY_REFUSED_S = 30
_RETRY_UNAVAILABLE_S = 2
_LOST_AFTER_S = 24 * 3600


class RegistrySync:
    """Call :meth:`step` again and again. A failure for one bundle holds up no other."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._registry_outage = Outage("registry")
        self._not_before: dict[str, float] = {}
        self._causes: dict[str, str] = {}
        self._pruned = (-1, 0.0)
        self._first = True

    def step(self) -> None:
        context = self._context
        with context.database.read() as connection:
            seen = revisions(connection)
            served = {row.subject: row.champion for row in subjects.changed_since(connection)}
            models = retrained.read(connection)
        if self._pruned[0] != seen.forgotten or time.monotonic() > self._pruned[1]:
            self._prune(served, models)
            self._pruned = (seen.forgotten, time.monotonic() + _PRUNE_EVERY_S)
        try:
            champions = context.registry.champions()
            if self._first and not (champions or served or seen.forgotten):
                champions = _register_local_models(context)
        except RegistryUnavailable as error:
            self._registry_outage.failed(error)
            return
        self._registry_outage.worked()
        for subject, version in champions.items():
            if self._is_due(version.bundle_id):
                with self._attempt(subject, version.bundle_id):
                    self._follow(version, served.get(subject), seen)
        self._first = False
        for model in models:
            if self._is_due(model.bundle_id):
                with self._attempt(model.subject, model.bundle_id):
                    self._tend(model, served.get(model.subject))

    def _follow(self, version: Version, served: Champion | None, seen: Revisions) -> None:
        version.check_promotable()
        self._context.cache_version(version)
        champion = Champion(version.version, version.bundle_id)
        if champion == served:
            return
        if not self._first:  # what it needs is compiled here, and the workers only load it
            load_decoder(self._context.cache.folder(version.subject, version.bundle_id)).warm_up()
        with self._context.database.write() as connection:
            # Whoever has written meanwhile may have seen the registry later, and rolled back.
            written = {row.subject for row in subjects.changed_since(connection, seen.latest)}
            if version.subject not in written and revisions(connection).forgotten == seen.forgotten:
                subjects.set_champion(connection, version.subject, champion)
                log("champion_changed", subject=version.subject, version=version.version)

    def _tend(self, model: Retrained, champion: Champion | None) -> None:
        """Delete a retired model, register a new one, or fetch one that another replica made."""
        context = self._context
        cached = context.cache.folder(model.subject, model.bundle_id).is_dir()
        if model.retired:
            for version in self._registered(model):
                context.registry.delete_version(version)
            with context.database.write() as connection:
                retrained.remove(connection, model, only_retired=True)
        elif model.version is None and cached:
            number = register_retrained(context, model).version
            with context.database.write() as connection:
                retrained.set_version(connection, model, number)
        elif not cached and champion and champion.bundle_id == model.parent_id:
            if model.version and (found := self._registered(model)):
                context.cache_version(found[0])
            elif model.version or time.time() - model.used > _LOST_AFTER_S:
                with context.database.write() as connection:  # lost, so let it be trained anew
                    retrained.update(connection, model, retired=True)

    def _registered(self, model: Retrained) -> list[Version]:
        versions = self._context.registry.versions(model.subject)
        return [version for version in versions if version.bundle_id == model.bundle_id]

    def _is_due(self, bundle_id: str) -> bool:
        return time.monotonic() >= self._not_before.get(bundle_id, 0)

    @contextmanager
    def _attempt(self, subject: str, bundle_id: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            passing = isinstance(error, RegistryUnavailable | StoreUnavailable | OSError)
            wait = _RETRY_UNAVAILABLE_S if passing else _RETRY_REFUSED_S
            self._not_before[bundle_id] = time.monotonic() + wait
            cause = getattr(error, "code", None) or type(error).__name__
            if self._causes.get(bundle_id) == cause:
                return
            self._causes[bundle_id] = cause
            kind, reason = "model_delayed" if passing else "model_refused", describe(error)
            log(kind, logging.ERROR, subject=subject, reason=reason)
            if not passing:
                with self._context.database.write() as connection:
                    events.add(connection, Event(subject, kind, None, cause, {"reason": reason}))
        else:
            self._not_before.pop(bundle_id, None)
            self._causes.pop(bundle_id, None)

    def _prune(self, served: Mapping[str, Champion | None], models: Sequence[Retrained]) -> None:
        wanted: dict[str, list[str]] = defaultdict(list)
        for subject, champion in served.items():
            wanted[subject] += [champion.bundle_id] if champion else []
        for model in models:
            wanted[model.subject].append(model.bundle_id)
        self._context.cache.prune(wanted)


def _register_local_models(context: Context) -> dict[str, Version]:
    """After ``dvc pull`` in a fresh clone, ``models/`` is full and the registry is empty."""
    versions = []
    for manifest in sorted(context.project.models_dir.glob("[!.]*/manifest.json")):
        try:
            versions.append(context.registry.register(manifest.parent, kind="trained"))
        except RegistryUnavailable:
            raise
        except MyoloopError as error:
            log("model_refused", logging.ERROR, reason=describe(error))
    for version in versions:  # last, so that an interrupted start finds no champion and goes on
        context.registry.promote(version.subject, version.version)
    if versions:
        log("registered_local_models", subjects=len(versions))
    else:
        log("no_models", logging.WARNING, advice="Run `dvc repro`. No restart is needed.")
    return context.registry.champions()
