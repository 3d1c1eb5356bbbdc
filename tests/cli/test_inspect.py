import json
import os
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread

from myoloop.cli import main
from tests.recordings.tables import cued, noise, write


@pytest.fixture
def path(tmp_path):
    rows = cued(["rest", "$握拳^$", "rest"])
    rows[20][0] = "?!"
    return str(write(tmp_path / "a.csv", rows))


def test_json_has_the_facts(path, capsys):
    assert main(["inspect", path, "--json", "--sample-rate", "200"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["sample_rate_hz"], facts["n_channels"], facts["n_samples"]) == (200, 2, 300)
    assert facts["labels"]["rest"] == {"n_samples": 200, "n_runs": 2}
    expected = np.sqrt(np.mean(np.delete(noise(300, 2), 19, axis=0) ** 2, axis=0))
    assert facts["rms"] == pytest.approx(expected)
    assert facts["warnings"][0] == "a.csv, line 21: '?!' in column 0 is not a number."


def test_without_a_rate_the_rest_is_shown_before_the_error(path, capsys):
    assert main(["inspect", path, "--channels", "emg0"]) == 1
    shown = capsys.readouterr()
    for fact in (
        "Sample rate:  unknown",
        "Channels:     1",
        "$握拳^$",
        "emg1: not named",
        "line 21",
    ):
        assert fact in shown.out
    assert "no sample rate" in shown.err


def test_the_plot(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["inspect", path, "--sample-rate", "200", "--plot"]) == 0
    assert imread(tmp_path / "a.csv.png")[..., :3].std() > 0.1
    assert main(["inspect", path, "--sample-rate", "200", "--plot", path]) == 1
    assert "must end in .png" in capsys.readouterr().err


@pytest.mark.parametrize("flags", [[], ["--json"], ["--help"]])
def test_a_reader_that_leaves_early_gets_no_traceback(path, flags):
    reader, writer = os.pipe()
    os.close(reader)
    script = "import sys, myoloop.cli; sys.exit(myoloop.cli.main())"
    command = [sys.executable, "-c", script, "inspect", path, "--sample-rate", "200", *flags]
    with os.fdopen(writer) as output:
        done = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, check=False)
    assert done.stderr == b""
