"""The sections of ``params.yaml``."""

from dataclasses import dataclass, field
from pathlib import Path

from yaml import MappingNode

from myoloop._core.errors import MyoloopError, unknown_name
from myoloop.decoding import DecisionSettings
from myoloop.dsp import SignalSettings
from myoloop.health import FAULT_KINDS, HealthSettings
from myoloop.project.settings_file import parse_yaml, settings_from
from myoloop.recordings.settings import IngestSettings
from myoloop.training.adaptation.settings import AdaptationSettings
from myoloop.training.calibration.settings import CalibrationSettings
from myoloop.training.settings import SearchSettings

FORMAT_VERSION = 2  # it only adds settings, so format 1 is read as it is


@dataclass(frozen=True)
class EvaluateSettings:
    """The faults that are injected into each subject's held-out signal. None skips that part."""

    faults: tuple[str, ...] = tuple(FAULT_KINDS)

    def __post_init__(self) -> None:
        for kind in self.faults:
            if kind not in FAULT_KINDS:
                raise unknown_name("fault", kind, FAULT_KINDS)


@dataclass(frozen=True)
class RegisterSettings:
    """By how many points a new model may score worse on held-out data, and still be promoted."""

    tolerance_points: float = 1.0

    def __post_init__(self) -> None:
        if not 0 <= self.tolerance_points <= 100:
            raise MyoloopError(f"tolerance_points must be 0 to 100, got {self.tolerance_points:g}")


@dataclass(frozen=True)
class ComputeSettings:
    """Where subjects are worked on. It has no effect on the results."""

    jobs: int | None = None
    dask_scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise MyoloopError(f"jobs must be at least 1, or null for every core, got {self.jobs}")


@dataclass(frozen=True)
class Params:
    """Every setting of a project."""

    format_version: int = FORMAT_VERSION
    ingest: IngestSettings = field(default_factory=IngestSettings)
    signal: SignalSettings = field(default_factory=SignalSettings)
    search: SearchSettings = field(default_factory=SearchSettings)
    health: HealthSettings = field(default_factory=HealthSettings)
    decisions: DecisionSettings = field(default_factory=DecisionSettings)
    calibration: CalibrationSettings = field(default_factory=CalibrationSettings)
    adaptation: AdaptationSettings = field(default_factory=AdaptationSettings)
    evaluate: EvaluateSettings = field(default_factory=EvaluateSettings)
    register: RegisterSettings = field(default_factory=RegisterSettings)
    compute: ComputeSettings = field(default_factory=ComputeSettings)

    def __post_init__(self) -> None:
        if not 1 <= self.format_version <= FORMAT_VERSION:
            raise MyoloopError(f"format_version must be from 1 to {FORMAT_VERSION}")


def read_params(path: Path) -> Params:
    """Read and check a ``params.yaml``. A newer format is refused before its keys are judged."""
    tree = parse_yaml(path)
    for key, value in tree.value if isinstance(tree, MappingNode) else ():
        text = str(value.value)
        if key.value == "format_version" and text.isdecimal() and float(text) > FORMAT_VERSION:
            raise MyoloopError(
                f"{path.name} has format_version {text}, and this myoloop reads up to "
                f"{FORMAT_VERSION}. Upgrade myoloop.",
                "newer_format",
            )
    return settings_from(tree, Params, path)
