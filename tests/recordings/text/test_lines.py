import csv

import pytest

from myoloop import read_recording
from myoloop.recordings.text.lines import line_range, with_quoted_breaks_joined
from tests.recordings.tables import assert_samples, cued, noise, text, write


def read(path):
    return read_recording(path, sample_rate_hz=100)


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize("label", ['lift 5"', '"pinch"', "open\nhand", "open,\r\nwide"])
def test_quotes_and_line_breaks_in_a_label(tmp_path, label, first):
    rows = [row[::-1] if first else row for row in cued(["rest", label])]
    with (tmp_path / "a.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    recording = read(tmp_path / "a.csv")
    assert recording.labels.tolist() == ["rest"] * 100 + [" ".join(label.split())] * 100
    assert recording.warnings == ()


def test_an_unquoted_label_keeps_its_mark_to_the_last_line(tmp_path):
    path = write(tmp_path / "a.csv", text(cued(["rest", 'lift 5"'])).rstrip())
    assert read(path).labels.tolist()[100:] == ['lift 5"'] * 100


def test_a_line_break_in_a_heading(tmp_path):
    recording = read(write(tmp_path / "a.csv", '"Arm\n(mV)","Leg\n(mV)"\n' + text(noise(60, 2))))
    assert (recording.channel_names, recording.units) == (("Arm", "Leg"), ("mV", "mV"))
    assert_samples(recording, noise(60, 2))


@pytest.mark.parametrize("cut", range(1, 6))
def test_blocks_may_end_anywhere(cut):
    lines = [b"1,a\n", b'2,"b\n', b"c\n", b'd"\n', b"3,e\n", b"4,f"]
    blocks = [b"".join(lines[:cut]), b"".join(lines[cut:])]
    assert b"".join(with_quoted_breaks_joined(blocks)) == b'1,a\n2,"b c d"\n\n\n3,e\n4,f'
    for wanted in (slice(2, 4), slice(0, 1), slice(3, None)):
        assert b"".join(line_range(blocks, wanted)) == b"".join(lines[wanted])


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp949", ["휴식", "주먹"]),
        ("cp949", ["쥠", "폄"]),
        ("cp949", ["손목 굽힘", "손 펴기", "집기"]),
        ("gb18030", ["握拳", "伸掌"]),
        ("gb18030", ["内翻", "静止"]),
        ("gb18030", ["放松", "张开"]),
        ("gb18030", ["内翻", "闭合"]),
        ("cp1252", ["Ruhe", "öffnen", "Größe"]),
    ],
)
def test_korean_is_told_from_chinese(tmp_path, encoding, labels):
    assert list(read(write(tmp_path / "a.csv", cued(labels), encoding)).labels[::100]) == labels


@pytest.mark.parametrize("blank", ["NULL", "None", "", "0"])
def test_a_column_whose_words_come_late_is_the_label(tmp_path, blank):
    rows = [["state", "a", "b"], *(row[::-1] for row in cued([blank, "Grasp"], 1200)[1:])]
    recording = read(write(tmp_path / "a.csv", text(rows, ";")))
    assert (recording.n_channels, recording.n_samples, recording.warnings) == (2, 2400, ())
    assert (recording.labels[0], recording.labels[-1]) == (blank or None, "Grasp")


def test_a_channel_that_overflows_for_a_while_stays_a_channel(tmp_path):
    rows = noise(2000, 2).tolist()
    rows[1500:1530] = [["ovf", 1]] * 30
    assert read(write(tmp_path / "a.csv", rows)).n_channels == 2
