import csv

from myoloop.reporting import write_csv


def test_formulas_are_defused_and_everything_else_is_kept(tmp_path):
    write_csv(tmp_path / "t.csv", ["=h"], [["=1+1", " @a", "-x", "-1", -0.5, 'a,"b"\nc', None]])
    with (tmp_path / "t.csv").open(newline="") as file:
        rows = list(csv.reader(file))
    assert rows == [["'=h"], ["'=1+1", "' @a", "'-x", "-1", "-0.5", 'a,"b"\nc', ""]]
