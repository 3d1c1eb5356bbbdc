"""The example gateway's reading of lines. ``test_client`` runs the whole of it."""

import re
import runpy
from math import nan
from pathlib import Path

import numpy as np
import pytest

read_rows = runpy.run_path(Path(__file__).parents[2] / "serving" / "gateway.py")["read_rows"]


@pytest.mark.parametrize(
    ("line", "row"),
    [
        (" 1.5  -2 3e2 \n", [1.5, -2, 300]),
        ("1.5; -2; 3;\n", [1.5, -2, 3]),
        ('"1","2","3"\n', [1, 2, 3]),
        ("1\t\t3\n", [1, nan, 3]),
        ("1,2,\n", [1, 2, nan]),
    ],
)
def test_a_line_is_one_instant(line, row):
    np.testing.assert_array_equal(list(read_rows([line], 3)), [row])


def test_a_header_is_skipped_and_garbled_lines_are_missing_samples_with_few_warnings(capsys):
    lines = ["a,b,c", "1,2,3", "", "0,5;1", *["1,5;2,5;3,5"] * 5, "4,5,6"]
    rows = [[1, 2, 3], *[[nan] * 3] * 6, [4, 5, 6]]
    np.testing.assert_array_equal(list(read_rows(lines, 3)), rows)
    warned = re.findall(r"line (\d+): expected 3 numbers", capsys.readouterr().err)
    assert warned == ["1", "4", "5", "6"]
