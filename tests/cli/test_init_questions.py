"""``init`` ends in a project, or in the question that settles it."""

import os
import select
import shlex
import subprocess
import sys

import pytest

from myoloop.cli import main
from myoloop.project.folder import Project
from myoloop.stages import run_stage
from myoloop.stages.outputs import finished
from tests.ingest.folders import lay_out


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    """No rate, and no rest or word that tells the people from the movements."""
    folder = tmp_path_factory.mktemp("emg") / "my recordings"
    lay_out(folder, lambda s, d, c, r: f"{s + 1}_{c + 1}_{r + 1}.npy", (2, 1, 3, 3), rest=False)
    return folder


def commands(text):
    return [
        shlex.split(line)[1:] for line in text.splitlines() if line.startswith("  myoloop init")
    ]


def test_each_printed_command_leads_on_to_a_project(tmp_path, raw, capsys):
    root = tmp_path / "new" / "p"
    options = [
        "--set",
        "decisions.votes=5",
        "--label-names",
        "1=power grip",
        "--channels",
        "0,1,-1",
    ]
    assert main(["init", str(root), "--recordings", str(raw), *options]) == 1
    (command,) = commands(capsys.readouterr().err)
    command[command.index("HZ")] = "200"
    assert main(command) == 1
    said = capsys.readouterr().err
    assert "which part of the path is the movement" in said
    assert not root.parent.exists()
    (command,) = (each for each in commands(said) if "{subject}_{label}_{repetition}.npy" in each)
    assert main(command) == 0
    assert "the hand can never rest" in capsys.readouterr().out
    params = Project(root).params
    assert (params.decisions.votes, params.ingest.channels) == (5, (0, 1, -1))
    assert (params.ingest.label_names, params.ingest.sample_rate_hz) == ({"1": "power grip"}, 200)

    run_stage("ingest", Project(root))
    assert "the hand can never rest" in finished(Project(root), "ingest")["1"].facts["warnings"][0]


@pytest.mark.parametrize(
    ("options", "corrected"),
    [
        (["--window-ms", "10"], ["--window-ms", "200"]),
        (["--window-ms", "25"], ["--window-ms", "200"]),
        (["--holdout", "session=test"], ["--sample-rate", "200"]),
        (["--label-names", "1=still", "--rest-label", "stil"], ["--rest-label", "still"]),
        (["--set", "signal.bandpass_hz=[150, 400]"], None),
        (["--label-names", "1=a,2=a,3=a"], None),
    ],
)
def test_a_problem_of_every_subject_leaves_no_folder(tmp_path, raw, capsys, options, corrected):
    known = ["--sample-rate", "200", "--pattern", "{subject}_{label}_{repetition}.npy"]
    assert main(["init", str(tmp_path / "p"), "--recordings", str(raw), *known, *options]) == 1
    assert not (tmp_path / "p").exists()
    if corrected:
        (command,) = commands(capsys.readouterr().err)
        assert shlex.join(corrected) in shlex.join(command)
        assert "--holdout" not in command


def test_a_rate_in_the_readme_is_offered(tmp_path, capsys):
    lay_out(tmp_path / "emg", lambda s, d, c, r: f"C{c}_R{r}.npy", (1, 1, 2, 2))
    (tmp_path / "emg" / "README.md").write_text("Notch at 50 Hz.\nSampled at 1.2 kHz.")
    assert main(["init", str(tmp_path / "p"), "--recordings", str(tmp_path / "emg")]) == 1
    assert [command[-2:] for command in commands(capsys.readouterr().err)] == [
        ["--sample-rate", "1200"]
    ]


def converse(words, answer):
    """Run myoloop on a pseudo-terminal. ``answer`` gets the text that leads up to each prompt."""
    terminal, its_end = pytest.importorskip("pty").openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), its_end)
    with subprocess.Popen([sys.executable, "-m", "myoloop", *words], **streams) as process:
        os.close(its_end)
        said, answered = "", 0
        try:
            while select.select([terminal], [], [], 300)[0] and (data := os.read(terminal, 4096)):
                said += data.decode()
                if said.endswith("): "):
                    os.write(terminal, answer(said[answered:]).encode())
                    answered = len(said)
            process.kill()
        except OSError:  # how Linux says that the other end has closed
            pass
    os.close(terminal)
    return process.returncode, said


def test_on_a_terminal_it_asks(tmp_path, raw):
    rates = iter(["fast\n", "0\n", "a\n"])

    def answer(text):
        if "for sample_rate_hz" in text:
            return next(rates)
        return text.partition(") {subject}_{label}_{repetition}.npy")[0][-1] + "\n"

    status, said = converse(["init", str(tmp_path / "p"), "--recordings", str(raw)], answer)
    assert status == 0, said
    assert "must be a number, got 'fast'" in said
    assert "--sample-rate 200 --pattern '{subject}_{label}_{repetition}.npy'" in said
    ingest = Project(tmp_path / "p").params.ingest
    assert (ingest.sample_rate_hz, ingest.pattern) == (200, "{subject}_{label}_{repetition}.npy")


def test_a_terminal_that_gives_no_answer_gets_the_command_and_no_folder(tmp_path, raw):
    words = ["init", str(tmp_path / "p"), "--recordings", str(raw)]
    status, said = converse(words, lambda _: "\x04")
    assert (status, commands(said)) == (1, [[*words, "--sample-rate", "HZ"]])
    assert not (tmp_path / "p").exists()
