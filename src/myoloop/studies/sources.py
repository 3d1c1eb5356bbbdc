"""Find and load the recordings that a study runs on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from myoloop._core.errors import MyoloopError, unknown_name
from myoloop._core.files import file_sha256
from myoloop.ingest.layout.matching import MatchedFile
from myoloop.ingest.proposal import propose_settings
from myoloop.ingest.subjects import find_subjects, load_subject
from myoloop.project.folder import Project
from myoloop.recordings.settings import IngestSettings
from myoloop.segments import SubjectData
from myoloop.studies.datasets import DATASETS, dataset_folder, how_to_obtain, is_present
from myoloop.studies.settings import StudySettings


@dataclass(frozen=True)
class Source:
    """Each subject's files. ``name`` is a public data set's, or else the folder's path."""

    name: str
    ingest: IngestSettings
    files: Mapping[str, Sequence[MatchedFile]]

    def checksums(self) -> dict[str, str]:
        """Every file's SHA-256, by its name."""
        return {
            str(Path(file.name).with_name(path.name)): file_sha256(path)
            for files in self.files.values()
            for file in files
            for path in (file.path, *file.companions)
        }

    def subject(self, name: str) -> SubjectData:
        """One subject's labelled segments."""
        return load_subject(name, self.files[name], self.ingest)


def find_source(settings: StudySettings, dataset: str, project: Project | None) -> Source:
    """The recordings that ``settings`` name, else the project's, else the public ``dataset``."""
    name, ingest = settings.recordings, settings.ingest
    if name is None and project is not None and project.recordings_dir.is_dir():
        name, ingest = str(project.recordings_dir), ingest or project.params.ingest
    name = name or dataset
    if name in DATASETS:
        if not is_present(name):
            raise MyoloopError(
                f"the {name} recordings are missing. {how_to_obtain(name)} MYOLOOP_DATA moves the "
                "folder of data sets, and --recordings runs the study on your own.",
                "missing_data",
            )
        folder, known = dataset_folder(name), DATASETS[name].ingest
        ingest = IngestSettings(**{**known, **_given(ingest)})
    else:
        folder = Path(name).expanduser()
        if not folder.exists():
            raise MyoloopError(
                f"recordings: {name} is no folder, nor one of {', '.join(DATASETS)}", "missing_data"
            )
        if "pattern" not in _given(ingest):
            ingest = propose_settings(folder, _given(ingest)).settings
    assert ingest is not None
    files = find_subjects(folder, ingest)
    for subject in settings.subjects:
        if subject not in files:
            raise unknown_name("subject", subject, files)
    return Source(name, ingest, {subject: files[subject] for subject in settings.subjects or files})


def load_subjects(
    source: Source, load: Callable[[str], SubjectData]
) -> tuple[list[SubjectData], list[str]]:
    """The subjects that can be read, and what there is to say about the others and the files."""
    subjects, errors = [], []
    warnings: list[str] = []
    for name in source.files:
        try:
            subjects.append(load(name))
            warnings += subjects[-1].warnings
        except MyoloopError as error:
            errors.append(error)
            warnings.append(f"Subject {name} is left out: {error}")
    if not subjects:
        raise errors[0]
    return subjects, warnings


def without_rest(data: SubjectData) -> SubjectData:
    """The movements alone, for papers that have no rest class."""
    train, heldout = (
        tuple(s for s in side if s.label != data.rest_label) for side in (data.train, data.heldout)
    )
    return replace(data, train=train, heldout=heldout)


def require_one_device(subjects: Sequence[SubjectData]) -> None:
    """Refuse to pool or average over subjects whose channels or sample rates differ."""
    first = subjects[0]
    for other in subjects[1:]:
        a, b = first.device, other.device
        if a.n_channels != b.n_channels or abs(a.sample_rate_hz / b.sample_rate_hz - 1) > 0.02:
            raise MyoloopError(
                f"this study pools its subjects, but {first.subject} has {a.n_channels} channels "
                f"at {a.sample_rate_hz:g} Hz, and {other.subject} has {b.n_channels} at "
                f"{b.sample_rate_hz:g} Hz. Choose subjects with the same device."
            )


def _given(ingest: IngestSettings | None) -> dict[str, object]:
    defaults = vars(IngestSettings())
    return {k: v for k, v in vars(ingest).items() if v != defaults[k]} if ingest else {}
