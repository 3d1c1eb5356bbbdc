import pytest

from myoloop.studies.dag_svm import protocol, report
from tests.studies.subjects import pure_noise, rows_of, subject

SETTINGS = protocol.Settings(repeats=3, c=(1, 16), g=(0.01,))


def test_whole_trials_or_windows_as_the_repetitions_allow():
    many, few = results = protocol.run([subject(1), subject(2, repetitions=3)], SETTINGS)
    assert (many.whole, few.whole) == (True, False)
    assert many.labels == ("fist", "open", "pinch")
    assert many.confusion["DAG err"].sum(axis=1).tolist() == [3, 3, 3]
    findings = report.report(results, SETTINGS)
    assert findings.metrics["dag_err"] > 0.75
    assert [row[0] for row in rows_of(findings, "table1")] == ["s1", "s2"]
    assert findings.winner.params["project"] == "lda"


def test_the_projection_never_sees_the_tested_trials():
    settings = protocol.Settings(repeats=3, test_share=0.4, c=(16,), g=(0.01,))
    (results,) = protocol.run([pure_noise(subject(repetitions=12))], settings)
    counts = results.confusion["one-vs-one"]
    assert counts.trace() / counts.sum() == pytest.approx(1 / 3, abs=0.22)
