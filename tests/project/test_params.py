from pathlib import Path

import pytest

from myoloop import MyoloopError
from myoloop.project.folder import Project
from myoloop.project.params import FORMAT_VERSION, read_params
from myoloop.project.settings_file import read_value
from myoloop.recordings.settings import IngestSettings


def read(folder, text, encoding="utf-8"):
    (folder / "params.yaml").write_bytes(text.encode(encoding))
    return Project(folder).params


@pytest.mark.parametrize("label", ["007", "no", "1e3", "1.50", "2024-01-05", "Ruhe ü"])
def test_labels_keep_their_spelling(tmp_path, label):
    ingest = read(
        tmp_path, f"ingest:\n  rest_label: {label}\n  holdout: {{session: {label}}}"
    ).ingest
    expected = type(ingest)(rest_label=label, holdout={"session": [label]})
    assert ingest == expected


def test_values_are_read_by_their_fields_type(tmp_path):
    params = read(
        tmp_path,
        """
        ingest: {label_column: 8, subject_column: "8", channels: [0, EMG 2], sample_rate_hz: 1e3}
        signal: {bandpass_hz: [20, 450], mains_hz: 60, design: Elliptic}
        search:
          classifiers: [lda, {name: knn, k: 7}]
          feature_sets: [HTD, [MAV, ZC]]
          svm_c: 8
        health:
        """,
    )
    assert (params.ingest.label_column, params.ingest.subject_column) == (8, "8")
    assert (params.ingest.channels, params.ingest.sample_rate_hz) == ((0, "EMG 2"), 1000)
    assert (params.signal.bandpass_hz, params.signal.mains_hz) == ((20, 450), 60)
    assert params.signal.design == "elliptic"
    assert params.search.classifiers == ("lda", {"name": "knn", "k": 7})
    assert (params.search.feature_sets, params.search.svm_c) == (("HTD", ("MAV", "ZC")), (8,))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    params = read(tmp_path, "ingest:\r\n  rest_label: Ruhé\r\n", encoding)
    assert params.ingest.rest_label == "Ruhé"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("signal:\n  step_ms: 1\n  windw_ms: 1", r"line 3: .*'windw_ms'.*Did you mean 'window_ms'"),
        ("serach: {}", "Did you mean 'search'"),
        ("window_ms: 100", "belongs under `signal:`"),
        ("signal: {design: butterwoth}", "Did you mean 'butterworth'"),
        ("evaluate: {faults: [nosie]}", "Did you mean 'noise'"),
        ("signal:\n  step_ms: 5\n  window_ms: -1", "line 3: signal: window_ms must be above 0"),
        ("signal: {window_ms: 200 ms}", "signal.window_ms must be a number, got '200 ms'"),
        ("signal: {window_ms: nan}", "must be a number"),
        ("signal: {window_ms: }", "must be a number"),
        ("signal: {bandpass_hz: [20]}", "a list of 2 values"),
        ("search: {folds: 2.5}", "a whole number"),
        ("search: {folds: 2, folds: 3}", "'folds' is given twice"),
        ("ingest:\n  pattern: {subject}/a.csv", "line 2: .*quotes"),
        ("signal:\n\twindow_ms: 1", "line 2: .*Indent with spaces"),
        ("search: {classifiers: &a [{x: *a}]}", "contains itself"),
        ("format_version:\xa01\n\n# note\nsignal:\n  step_ms: 5", "line 1: a no-break space"),
        ("- a", "lines of `name: value`"),
        ("format_version: 3\nnew_section: 1", "Upgrade myoloop"),
        ("#" * 300_000, "over the limit"),
    ],
    ids=lambda value: value[:24],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(MyoloopError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(("name", "text"), [("decimal", ","), ("events", "{name}_cues.csv")])
def test_text_from_the_command_line_needs_no_quotes(name, text):
    assert read_value(IngestSettings, name, text) == text


def test_a_code_page_is_refused_with_its_line(tmp_path):
    with pytest.raises(MyoloopError, match="line 2: not UTF-8"):
        read(tmp_path, "ingest:\n  rest_label: Ruhé", "cp1252")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_sample_of_each_format_keeps_its_meaning(version):
    params = read_params(Path(__file__).parent / "samples" / f"format_{version}.yaml")
    assert (params.format_version, params.ingest.pattern) == (version, "emg.csv")
    assert params.calibration.ring is True
    assert (params.decisions.votes, params.adaptation.enabled) == [(3, False), (None, True)][
        version - 1
    ]
