"""This machine's copies of the bundles being served. Each is written whole, and never changed."""

import hashlib
import shutil
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from myoloop._core.files import safe_name

_GRACE_S = 3600  # a job may have written a bundle that the store does not name yet


class BundleCache:
    """One folder per subject, and in it one per bundle id."""

    def __init__(self, state_dir: Path) -> None:
        self.root = state_dir / "cache"

    def folder(self, subject: str, bundle_id: str) -> Path:
        return self.root / _folder_name(subject) / safe_name(bundle_id)

    def discard(self, subject: str, bundle_id: str) -> None:
        shutil.rmtree(self.folder(subject, bundle_id), ignore_errors=True)

    def forget(self, subject: str) -> None:
        names = (_folder_name(subject), safe_name(subject))  # the second is myoloop 0.1.0's
        for folder in self.root.glob("*"):
            while folder.name in names and folder.exists():
                with suppress(FileNotFoundError):  # a running service is pruning it too
                    shutil.rmtree(folder)

    def prune(self, wanted: Mapping[str, Collection[str]]) -> None:
        """Remove all but the ``wanted`` bundle ids of each subject."""
        kept = {_folder_name(subject): set(map(safe_name, ids)) for subject, ids in wanted.items()}
        for folder in self.root.glob("*"):
            if folder.name not in kept:
                shutil.rmtree(folder, ignore_errors=True)
                continue
            for bundle in folder.glob("*"):
                if bundle.name not in kept[folder.name] and _age_s(bundle) > _GRACE_S:
                    shutil.rmtree(bundle, ignore_errors=True)


def _folder_name(subject: str) -> str:
    """Differs between ``Ann`` and ``ann`` even on a file system that ignores case."""
    name = safe_name(subject)
    if subject == subject.casefold():
        return name
    return f"{name}~{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def _age_s(path: Path) -> float:
    try:
        return time.time() - path.stat().st_mtime
    except FileNotFoundError:
        return 0.0
