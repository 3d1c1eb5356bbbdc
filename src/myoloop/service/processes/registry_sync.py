"""Keep the store and the cache in step with the registry, in both directions."""

import logging
import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager

from myoloop._core.errors import MyoloopError
from myoloop.decoding import load_decoder
from myoloop.registry.records import CORRUPT, RegistryUnavailable, Version
from myoloop.service.jobs.context import Context, register_retrained
from myoloop.service.logs import Outage, describe, log
from myoloop.service.processes.last_good import last_good
from myoloop.service.store import StoreUnavailable, events, retrained, subjects
from myoloop.service.store.database import Revisions, revisions
from myoloop.service.store.events import Event
from myoloop.service.store.retrained import Retrained
from myoloop.service.store.subjects import Champion, Refusal, SubjectRow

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
            rows = {row.subject: row for row in subjects.changed_since(connection)}
            models = retrained.read(connection)
        served = {subject: row.champion for subject, row in rows.items()}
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
        unlisted = {name: c for name, c in served.items() if c and name not in champions}
        self._drop_attempts_but(
            {
                each.bundle_id
                for group in (champions.values(), unlisted.values(), models)
                for each in group
            }
        )
        for subject, champion in unlisted.items():  # its alias was deleted, and it serves on
            is_cached = context.cache.folder(subject, champion.bundle_id).is_dir()
            if not is_cached and self._is_due(champion.bundle_id):
                with self._attempt(subject, champion.bundle_id):
                    context.bundle(subject, champion)
        for subject, version in champions.items():
            if self._is_due(version.bundle_id):
                with self._attempt(subject, version.bundle_id):
                    self._follow(version, rows.get(subject, SubjectRow(subject, None, None)), seen)
        self._first = False
        for model in models:
            if self._is_due(model.bundle_id):
                with self._attempt(model.subject, model.bundle_id):
                    self._tend(model, served.get(model.subject))

    def _follow(self, version: Version, row: SubjectRow, seen: Revisions) -> None:
        context, subject = self._context, version.subject
        champion = Champion(version.version, version.bundle_id)
        folder = context.cache.folder(subject, version.bundle_id)
        try:
            version.check_promotable()
            if self._first and folder.is_dir():  # before any worker says that it is ready
                context.bundle(subject, champion)
            context.cache_version(version)
            if row.refusal and row.refusal[:2] == (version.version, CORRUPT):
                context.registry.mend(version, folder)  # or other replicas would refuse it again
        except RegistryUnavailable:
            raise
        except MyoloopError as error:
            self._refuse(version, error, row, seen)
            return
        if (champion, None) == (row.champion, row.refusal):
            return
        if not self._first:  # what it needs is compiled here, and the workers only load it
            load_decoder(folder).warm_up()
        self._serve(subject, champion, None, seen)

    def _refuse(
        self, version: Version, error: MyoloopError, row: SubjectRow, seen: Revisions
    ) -> None:
        """Serve the last good champion. The alias stays, so mending its files is all it takes."""
        is_served = row.champion and row.champion.bundle_id == version.bundle_id
        if is_served and error.code != CORRUPT:  # a newer replica can read it, and has chosen it
            raise error
        stand_in = last_good(self._context, version, row.champion)
        refusal = Refusal(version.version, error.code, describe(error))
        is_news = self._causes.get(version.bundle_id) != error.code
        # With no refusal stored, another replica has loaded it since: don't take turns with it.
        if is_news or (row.refusal and stand_in not in (None, row.champion)):
            if not self._serve(version.subject, stand_in, refusal, seen):
                return
            log("model_refused", logging.ERROR, subject=version.subject, reason=refusal.reason)
        self._causes[version.bundle_id] = error.code
        raise error

    def _serve(
        self, subject: str, champion: Champion | None, refusal: Refusal | None, seen: Revisions
    ) -> bool:
        with self._context.database.write() as connection:
            # Whoever has written meanwhile may have seen the registry later, and rolled back.
            written = {row.subject for row in subjects.changed_since(connection, seen.latest)}
            if subject in written or revisions(connection).forgotten != seen.forgotten:
                return False
            subjects.set_champion(connection, subject, champion, refusal)
        if champion:
            log("champion_changed", subject=subject, version=champion.version)
        return True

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
            is_lost = (
                not self._fetch(model)
                if model.version
                else time.time() - model.used > _LOST_AFTER_S
            )
            if is_lost:  # so let it be trained anew
                with context.database.write() as connection:
                    retrained.update(connection, model, retired=True)

    def _fetch(self, model: Retrained) -> bool:
        """Whether the registry has a sound copy."""
        for version in self._registered(model):
            try:
                self._context.cache_version(version)
            except MyoloopError as error:
                if error.code != CORRUPT:
                    raise
                log("model_refused", logging.ERROR, subject=model.subject, reason=describe(error))
            else:
                return True
        return False

    def _registered(self, model: Retrained) -> list[Version]:
        versions = self._context.registry.versions(model.subject)
        return [version for version in versions if version.bundle_id == model.bundle_id]

    def _drop_attempts_but(self, wanted: Collection[str]) -> None:
        """A version that becomes the champion a second time is tried, and reported, afresh."""
        for bundle_id in self._not_before.keys() - wanted:
            del self._not_before[bundle_id]
            self._causes.pop(bundle_id, None)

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
    if context.project.experiment_marker.exists():
        advice = "models/ may be from a DVC experiment. Run `dvc repro`. No restart is needed."
        log("no_models", logging.WARNING, advice=advice)
        return {}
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
