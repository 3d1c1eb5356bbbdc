"""What the background processes work with, and what a job's handler returns."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from sqlalchemy import Connection

from myoloop._core.errors import MyoloopError
from myoloop._core.files import atomic_directory
from myoloop.decoding import Bundle, read_bundle
from myoloop.project.folder import Project
from myoloop.registry.models import Registry
from myoloop.registry.records import Version
from myoloop.service.limits import Limits
from myoloop.service.store import Database
from myoloop.service.store.bundle_cache import BundleCache
from myoloop.service.store.retrained import Retrained
from myoloop.service.store.subjects import Champion


@dataclass(frozen=True)
class Outcome:
    """A job's ``result``, and the writes that must commit together with its ``done``.

    ``undo`` is called instead when the job's subject was forgotten while it ran.
    """

    result: Mapping[str, Any]
    commit: Callable[[Connection], object] | None = None
    undo: Callable[[], object] | None = None


@dataclass(frozen=True)
class Context:
    project: Project
    limits: Limits
    database: Database
    cache: BundleCache
    registry: Registry

    @classmethod
    def of(cls, project: Project) -> Self:
        database, cache = Database(project.database_url), BundleCache(project.state_dir)
        return cls(project, Limits.from_environment(), database, cache, Registry(project))

    def cache_version(self, version: Version) -> None:
        """Bring a version's bundle into the cache, but only if it is sound."""
        folder = self.cache.folder(version.subject, version.bundle_id)
        if folder.is_dir():
            return
        with atomic_directory(folder) as draft:
            self.registry.fetch(version, draft)
            try:
                bundle = read_bundle(draft)
            except MyoloopError as error:
                cause = str(error).replace(str(draft.absolute()), f"version {version.version}")
                raise MyoloopError(cause, error.code) from error
            if (bundle.subject, bundle.id) != (version.subject, version.bundle_id):
                raise MyoloopError(
                    f"version {version.version} holds another bundle than was registered",
                    "corrupt_bundle",
                )

    def bundle(self, subject: str, champion: Champion) -> Bundle:
        """A present or former champion's bundle, from the cache or else from the registry."""
        folder = self.cache.folder(subject, champion.bundle_id)
        if not folder.is_dir():
            versions = {each.bundle_id: each for each in self.registry.versions(subject)}
            if champion.bundle_id not in versions:
                raise MyoloopError(f"version {champion.version} is no longer in the registry")
            self.cache_version(versions[champion.bundle_id])
        os.utime(folder)  # so that it is not pruned under the job
        return read_bundle(folder)


def register_retrained(context: Context, model: Retrained) -> Version:
    """Register a retrained model from the cache, with its parent and its scores."""
    return context.registry.register(
        context.cache.folder(model.subject, model.bundle_id),
        kind="retrained",
        parent_version=model.parent_version,
        metrics={"validation_accuracy": model.accuracy, "standby_accuracy": model.standby_accuracy},
        tags={"job": model.job_id},
    )
