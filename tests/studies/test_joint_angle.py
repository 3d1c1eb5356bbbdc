from dataclasses import replace

import numpy as np
import pytest

from myoloop import MyoloopError
from myoloop.recordings.settings import IngestSettings
from myoloop.segments import Segment
from myoloop.studies.joint_angle import protocol, report
from myoloop.studies.joint_angle.positions import position_classes
from myoloop.studies.sources import find_source
from tests.studies.subjects import RATE, rows_of


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    """Four people whose effort follows the joint, with goniometers mounted either way round."""
    folder, rng = tmp_path_factory.mktemp("angles"), np.random.default_rng(0)
    bend = 1 - abs(np.arange(12 * RATE) / (2 * RATE) % 2 - 1)
    for person in range(4):
        emg = rng.normal(size=(len(bend), 2)) * 8 ** bend[:, None] * (1 + person / 10)
        columns = np.column_stack([emg, (-1) ** person * 70 * bend + 10 * person])
        np.savetxt(folder / f"p{person}.csv", columns, "%.4f", ",", header="a,b,knee", comments="")
    ingest = IngestSettings("{subject}.csv", sample_rate_hz=RATE)
    quick = {"hidden": (1, 3), "initialisations": 2, "epochs": 25, "folds": 2, "positions": 3}
    return protocol.Settings(str(folder), ingest, angle_column="knee", **quick)


def loaded(settings):
    source = find_source(settings, protocol.DATASET, None)
    return [protocol.load(source, name, settings) for name in source.files]


def test_positions_count_from_the_start_whichever_way_the_sensor_sat():
    angle = np.repeat([70, 50, 35, 20, np.nan, 0], 10)
    assert position_classes(angle, 5, True)[::10].tolist() == [0, 1, 2, 3, -1, 4]
    assert position_classes(5 - angle, 5, True)[::10].tolist() == [0, 1, 2, 3, -1, 4]
    assert position_classes(angle, 5, False)[::10].tolist() == [4, 3, 2, 1, -1, 0]
    with pytest.raises(MyoloopError, match="does not change"):
        position_classes(np.ones(9), 5, True)


def test_the_angle_is_a_label_and_never_a_channel(settings):
    subjects = loaded(settings)
    assert subjects[1].device.channel_names == ("a", "b")
    results = protocol.run(subjects, settings)
    assert results.mlp["Time"].shape == (2, 2, 2)
    findings = report.report(results, settings)
    assert len(rows_of(findings, "table2")) == 7
    assert findings.metrics["time_mlp_best"] >= findings.metrics["time_mlp"] - 0.05
    assert findings.metrics["time_svm"] > 0.75
    assert findings.metrics["ar_svm"] < 0.55  # the spectrum is the same in every position


def test_a_misspelt_angle_column_is_named(settings):
    with pytest.raises(MyoloopError, match="Did you mean 'knee'"):
        loaded(replace(settings, angle_column="kne"))


@pytest.mark.parametrize(("scaling", "top"), [("recording", 1), ("training", 7)])
def test_scaling_takes_the_chosen_extremes(scaling, top):
    segments = [Segment(np.array([[0], [n]], "f"), "0", 0, source=str(n)) for n in (1, 4)]
    scaled = protocol._scaled(segments, np.array([False, True]), protocol.Settings(scaling=scaling))
    assert [s.samples.ravel().tolist() for s in scaled] == [[-1, 1], [-1, top]]
