import numpy as np

from myoloop.studies.burg import best, protocol, report, sets
from myoloop.studies.feature_rows import Rows
from tests.studies.subjects import RATE, pure_noise, rows_of, subject

SETTINGS = protocol.Settings(folds=3, classifiers={"1-NN": sets.CLASSIFIERS["1-NN"]})


def test_the_published_sets_have_the_papers_sizes_and_members():
    trials = subject(n_channels=2).train
    columns = Rows(trials, RATE).columns(sets.X, np.zeros(len(trials), bool))
    kept = {name: sets.published_columns(picks, columns) for name, picks in sets.PUBLISHED.items()}
    assert len(columns) == 60
    assert [len(own) for own in kept.values()] == [24, 20, 8, 8, 8, 8]
    assert [(columns[i].spec, *columns[i].channels) for i in kept["FS2"]] == [
        (spec, channel) for spec in ("RMS", "ZC", sets.ARB, sets.K) for channel in (0, 1)
    ]
    assert kept["FS2"][4:] == [20, 30, 40, 50]


def test_separable_grasps_fill_the_tables():
    findings = report.report(protocol.run([subject(1), subject(2)], SETTINGS), SETTINGS)
    assert findings.metrics["best"] > 0.7
    assert findings.metrics["default_trial"] > 0.85
    assert [row[:2] for row in rows_of(findings, "table4")] == [
        (n, "30") for n in ("TD", "Arb", "K")
    ]
    assert len(rows_of(findings, "measures")) == 16
    assert findings.winner in best.MENU.values()


def test_no_selection_finds_anything_in_noise():
    results = protocol.run([pure_noise(subject(repetitions=24))], SETTINGS)
    assert np.mean(results.best.predicted == results.y) < 0.5
    assert all(
        np.mean(p.argmax(axis=1) == results.y) < 0.52 for p in results.probabilities.values()
    )
