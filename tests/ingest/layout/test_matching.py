import unicodedata

import pytest

from myoloop import MyoloopError
from myoloop.ingest.subjects import find_subjects
from myoloop.recordings.settings import IngestSettings
from tests.recordings.tables import write


def found(folder, pattern, *names):
    for name in names:
        write(folder / name, "1")
    return find_subjects(folder, IngestSettings(pattern))


@pytest.mark.parametrize(
    ("pattern", "name", "fields"),
    [
        (
            "P{subject}/{session}/{label}_{repetition}.csv",
            "p7/a/open_hand_12.CSV",
            ("7", "a", "open_hand", "12"),
        ),
        ("{subject}{label}.txt", "10walk.txt.gz", ("10", "", "walk", None)),
        ("{subject}/**/{subject}_*.csv", "Zoë/x/y/Zoë_1 (2).csv", ("Zoë", "", None, None)),
        (r".\{subject}\[{label}].csv", "李/[握拳].csv", ("李", "", "握拳", None)),
        ("é{label}.csv", unicodedata.normalize("NFD", "éfermé.csv"), ("1", "", "fermé", None)),
    ],
)
def test_fields_come_from_the_path(tmp_path, pattern, name, fields):
    ((file,),) = found(tmp_path, pattern, name).values()
    assert (file.subject, file.session, file.label, file.repetition) == fields


def test_stray_files_are_passed_over_and_subjects_are_in_order(tmp_path):
    strays = [
        ".DS_Store",
        "._a.csv",
        "README.txt",
        "Thumbs.db",
        "~$a.xlsx",
        "photo.JPG",
        "a_events.tsv",
    ]
    names = [
        "s10/a.csv",
        "s2/a.csv",
        "S2/notebook.csv",
        "s2/fist_8_channels.csv",
        "__MACOSX/a.csv",
        *(f"s2/{n}" for n in strays),
    ]
    subjects = found(tmp_path, "{subject}/*", *names)
    assert [(name.lower(), len(files)) for name, files in subjects.items()] == [
        ("s2", 3),
        ("s10", 1),
    ]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pattern": "{subjet}.csv"}, "Did you mean 'subject'"),
        ({"pattern": "{label.csv"}, "brace"),
        ({"pattern": "../{label}.csv"}, "inside the recordings folder"),
        ({"sample_rate_hz": 0}, "sample_rate_hz must be a number"),
        ({"trim_end_ms": float("nan")}, "trim_end_ms must be a number"),
        ({"holdout": {"sesion": ["a"]}}, "Did you mean 'session'"),
        ({"holdout": {"subject": ["a"]}}, "cannot be by subject"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"events": "../cues.csv"}, "beside each recording"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(MyoloopError, match=message):
        IngestSettings(**settings)
