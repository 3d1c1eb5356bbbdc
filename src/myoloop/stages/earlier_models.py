"""What new recordings must stay in line with: a subject's id, and the device of its champion."""

import tempfile
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from myoloop._core.errors import MyoloopError
from myoloop.ingest.levels import Scales, scales
from myoloop.project.folder import Project, sqlite_url
from myoloop.recordings.names import fold
from myoloop.registry.records import RegistryUnavailable, Version
from myoloop.segments import Device
from myoloop.stages.experiments import home_project
from myoloop.stages.jobs import say
from myoloop.stages.outputs import folder_of, read_stamp

if TYPE_CHECKING:
    from myoloop.registry.models import Registry


class EarlierModels:
    """MLflow is not imported until a device is asked for, nor in a project with no registry."""

    def __init__(self, project: Project) -> None:
        self._project = project
        stamps = filter(None, map(read_stamp, project.models_dir.glob("[!.]*")))
        self._ids = {fold(stamp.subject): stamp.subject for stamp in stamps}

    def subject(self, spelling: str) -> str:
        """The id that gateways know, even if a new file spells it in another case."""
        return self._ids.get(fold(spelling), spelling)

    def device(self, subject: str) -> tuple[Device, Scales] | None:
        """The champion's, with its signal's levels. Failing that, those of ``models/``."""
        from myoloop.decoding import read_bundle

        if champion := self._champions.get(subject):
            with suppress(MyoloopError), tempfile.TemporaryDirectory() as scratch:
                bundle = self._registry.load(champion, Path(scratch, "bundle"))
                return bundle.device, scales(bundle.training().segments)
        with suppress(MyoloopError):
            bundle = read_bundle(self._project.root / folder_of("train", subject))
            return bundle.device, scales(bundle.training().segments)
        return None

    @cached_property
    def _registry(self) -> "Registry":
        from myoloop.registry.models import Registry

        return Registry(home_project(self._project))

    @cached_property
    def _champions(self) -> dict[str, Version]:
        home = home_project(self._project)
        file = home.embedded_mlflow_file
        if home.mlflow_uri == sqlite_url(file) and not file.exists():
            return {}
        try:
            return self._registry.champions()
        except RegistryUnavailable as error:
            say("ingest", f"keeping the channels of models/, and not of the champions: {error}")
            return {}
