"""Trying settings on as many of a folder's subjects as can be read quickly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from myoloop._core.errors import MyoloopError
from myoloop.ingest.layout.matching import MatchedFile
from myoloop.ingest.proposal.folder_reader import FolderReader
from myoloop.ingest.subjects import load_subject
from myoloop.recordings.settings import IngestSettings
from myoloop.segments import SubjectData

_ENOUGH = ((1, 128 << 20), (3, 8 << 20))
"""It is enough when this many subjects have loaded, and this many bytes have been read."""


@dataclass(frozen=True)
class Trial:
    """The subjects that loaded, of which there is at least one, and why the others did not."""

    settings: IngestSettings
    loaded: tuple[SubjectData, ...]
    errors: Mapping[str, MyoloopError]

    @property
    def n_samples(self) -> int:
        return sum(len(segment.samples) for data in self.loaded for segment in data.train)


def try_subjects(
    subjects: Mapping[str, Sequence[MatchedFile]],
    settings: IngestSettings,
    window_ms: float,
    reader: FolderReader,
) -> Trial:
    """Load subjects until there are enough. If none loads, the first one's error is raised."""
    loaded, errors, n_bytes = [], {}, 0
    for subject, files in subjects.items():
        try:
            loaded.append(load_subject(subject, files, settings, window_ms, reader.read))
        except MyoloopError as error:
            errors[subject] = error
        n_bytes += sum(reader.size(file.name) for file in files)
        if any(len(loaded) >= count and n_bytes >= size for count, size in _ENOUGH):
            break
    if not loaded:
        raise next(iter(errors.values()))
    return Trial(settings, tuple(loaded), errors)
