"""The champion rule, as the register stage applies it."""

import shutil
from dataclasses import replace

import pytest

from myoloop import MyoloopError
from myoloop.decoding import read_bundle, save_bundle
from myoloop.ingest.calibration_file import FOLDER, SUFFIX, encode_calibration
from myoloop.registry.models import Registry
from myoloop.segments import Segment
from myoloop.training.bundles import train_bundle
from myoloop.training.calibration.recalibration import calibrate
from myoloop.training.calibration.settings import CalibrationSettings
from tests.stages.projects import finished_project, repro, wearer, with_params, write_recordings

WEAK = {"feature_sets": ("SKEW",), "trials": 0}


@pytest.fixture
def project(tmp_path, monkeypatch):
    # Drawing takes most of a run's time, and has no bearing on the rule.
    def draw_nothing(folder, *_):
        (folder / "part.html").touch()
        (folder / "confusion.png").touch()

    project = finished_project(tmp_path / "project")
    monkeypatch.setattr("myoloop.stages.report.subject.write_subject", draw_nothing)
    return project


def champion(project):
    return Registry(project).champions()["a"].version


def outcome(project):
    return Registry(project).versions("a")[-1].tags["outcome"]


def test_an_equal_model_is_promoted_and_a_rollback_then_stays(project):
    changed = repro(with_params(project, decisions={"votes": 5}))
    assert champion(project) == "2"
    Registry(project).rollback("a")
    repro(changed)
    shutil.rmtree(project.root / "data")
    shutil.rmtree(project.models_dir)
    repro(changed)
    assert champion(project) == "1"
    assert len(Registry(project).versions("a")) == 2


@pytest.mark.parametrize(("tolerance", "expected"), [(1, "1"), (100, "2")])
def test_a_worse_model_is_registered_but_promoted_only_within_the_tolerance(
    project, tolerance, expected
):
    repro(with_params(project, search=WEAK, register={"tolerance_points": tolerance}))
    assert champion(project) == expected
    assert "against version 1's" in outcome(project)


def test_going_back_to_earlier_settings_brings_back_their_version(project):
    changed = repro(with_params(project, decisions={"votes": 5}))
    repro(with_params(changed, decisions={"votes": project.params.decisions.votes}))
    assert champion(project) == "1"


def test_the_champion_is_scored_again_on_todays_held_out_data(project):
    """Its stored score is better than the new model's, but it fails on the new fitting."""
    write_recordings(project.recordings_dir, "a", person=wearer("a", rotation=1.0))
    repro(with_params(project, search={"feature_sets": ("MAV",), "trials": 0}))
    assert champion(project) == "2"
    assert "same held-out data" in outcome(project)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"holdout": {"repetition": ["0", "1"]}}, "no held-out data is new"),
        ({"channels": (0, 1, 2)}, "another device"),
    ],
)
def test_a_champion_that_cannot_be_compared_gives_way(project, change, reason):
    repro(with_params(project, ingest=change, search=WEAK))
    assert champion(project) == "2"
    assert reason in outcome(project)


def serve_from_a_job(project, bundle, **options):
    """What the service does with a calibration or an enrolment."""
    registry, folder = Registry(project), project.root.parent / bundle.id
    save_bundle(bundle, folder)
    registry.promote("a", registry.register(folder, tags={"job": "1"}, **options))


def export(project, segments):
    calibration = replace(wearer("a").subject("a", heldout=0), train=tuple(segments))
    (project.recordings_dir / FOLDER / "a").mkdir(parents=True)
    (project.recordings_dir / FOLDER / f"a/1{SUFFIX}").write_bytes(encode_calibration(calibration))


def test_a_calibration_stays_until_there_are_new_recordings(project):
    turned = wearer("a", rotation=1.0)
    shown = [Segment(turned.signal(label, 2, 20), label, 0) for label in turned.labels]
    bundle = read_bundle(project.models_dir / "a")
    calibrated = calibrate(bundle, shown, CalibrationSettings(ring=True)).bundle
    serve_from_a_job(project, calibrated, kind="calibrated", parent_version="1")
    export(project, shown)
    changed = repro(with_params(project, decisions={"votes": 5}, ingest={"trim_start_ms": 100}))
    assert champion(project) == "2"
    assert "was calibrated" in outcome(project)
    write_recordings(project.recordings_dir, "a", person=wearer("a", rotation=2.0))
    repro(changed)
    assert champion(project) == "4"


def test_an_enrolment_stays_when_it_is_exported(project):
    enrolled = wearer("a").subject("a", 3, heldout=0)
    Registry(project).forget("a")
    serve_from_a_job(project, train_bundle(enrolled), kind="trained")
    shutil.rmtree(project.recordings_dir / "a")  # so that no file fits the pattern
    export(project, enrolled.train)
    repro(project)
    assert champion(project) == "1"
    assert "is not promoted" in outcome(project)
    (project.recordings_dir / "misnamed.csv").touch()
    with pytest.raises(MyoloopError, match="matches no file"):
        repro(project)
