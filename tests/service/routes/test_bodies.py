import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from myoloop import MyoloopError
from myoloop.service.limits import Limits
from myoloop.service.routes.bodies import parse_json

LIMITS = Limits(samples=50)
SHAPES = st.tuples(st.integers(1, 6), st.integers(1, 6))


def parse(text):
    return parse_json(text if isinstance(text, bytes) else text.encode(), LIMITS)


@given(
    arrays(
        np.float32, SHAPES, elements=st.floats(-(2.0**120), 2.0**120, width=32) | st.just(np.nan)
    ),
    st.sampled_from([None, 0, 3, "\t"]),
    st.text(),
)
@settings(max_examples=200)
def test_float32_survives_any_layout_exactly(samples, indent, subject):
    body = json.dumps({"subject": subject, "samples": samples.tolist()}, indent=indent)
    document = parse(body)
    assert document["subject"] == subject
    assert document["samples"].dtype == np.float32
    np.testing.assert_array_equal(document["samples"], samples)


@pytest.mark.parametrize(
    "number",
    ["0", "-0", "12", "1E3", "1e+3", "-2.5e-7", "0.1", "1" * 30, "0." + "0" * 30 + "7", "1e-400"],
)
def test_numbers_read_as_python_reads_them(number):
    assert parse(f'{{"samples":[[{number}]]}}')["samples"][0, 0] == np.float32(float(number))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_body_saved_on_windows_reads_the_same(encoding):
    document = parse('{"subject": "ü",\r\n"samples": [[1.5]]}'.encode(encoding))
    assert (document["subject"], document["samples"].tolist()) == ("ü", [[1.5]])


def test_what_is_not_finite_is_missing():
    samples = parse('{"samples":[[null,NaN,Infinity,-Infinity,1e999,1e39]]}')["samples"]
    assert np.isnan(samples).all()


def test_samples_are_found_at_any_depth_and_not_inside_text():
    decoy = '"samples": [[9]] \\" ' + "[" * 40
    segments = [{"label": "samples", "samples": [[1, 2]]}, {"samples": [[3], [4]], "label": decoy}]
    found = parse(json.dumps({"segments": segments}))["segments"]
    assert [{**each, "samples": each["samples"].tolist()} for each in found] == segments


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        ("", "invalid_json", "not valid JSON"),
        (b'{"subject": "\xff"}', "invalid_json", "not valid JSON"),
        ("[1]", "invalid_request", "object"),
        ('{"samples": [[1, 2], [3', "invalid_json", "byte 23"),
        ('{"samples": [[1 2]]}', "invalid_json", "byte 16"),
        ('{"samples": [[1, 2], [3]]}', "invalid_samples", "ragged: row 1 has 1 values"),
        ('{"samples": [[1, 2], [3, "4"]]}', "invalid_samples", "row 1, channel 1"),
        ('{"samples": [[true]]}', "invalid_samples", "row 0, channel 0"),
        ('{"samples": [[[1]]]}', "invalid_samples", "row 0, channel 0"),
        ('{"samples": [0]}', "invalid_samples", "rows in time"),
        ('{"samples": "http://127.0.0.1/x"}', "invalid_samples", "rows in time"),
        ('{"s": [{"samples": [[1]]}, {"samples": [[1], 2]}]}', "invalid_samples", "segment 1"),
        ('{"a":' + "[" * 100_000, "too_deep", "nested more than 8"),
        ('{"samples": [' + "[1]," * 50 + "[1]]}", "too_many_samples", "more than 50"),
        ('{"channel_mask": [' + "0," * 40_000 + "0]}", "too_large", "besides its samples"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_refusals_name_the_cause_and_the_place(body, code, words):
    with pytest.raises(MyoloopError, match=words) as refusal:
        parse(body)
    assert refusal.value.code == code


@given(st.data())
@settings(max_examples=400)
def test_a_damaged_body_is_refused_or_read_as_the_standard_library_reads_it(data):
    body = '{"subject": "a\\"b", "samples": [[1.5, -2e3], [null, 4]], "x": {"y": [1]}}'
    start = data.draw(st.integers(0, len(body)))
    stop = data.draw(st.integers(start, start + 3) | st.just(len(body)))
    body = body[:start] + data.draw(st.text('[]{},:"\\.e-19 ', max_size=3)) + body[stop:]
    try:
        document = parse(body)
    except MyoloopError:
        return
    expected = json.loads(body)
    assert document.keys() == expected.keys()
    if "samples" in expected:
        wide = np.array(expected["samples"], float)
        wide[np.abs(wide) > 3.4e38] = np.nan
        np.testing.assert_array_equal(document["samples"], wide.astype(np.float32))
