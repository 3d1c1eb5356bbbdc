import pytest

from myoloop.cli import main
from myoloop.project.folder import Project
from tests.stages.projects import contents, write_recordings


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    folder = tmp_path_factory.mktemp("raw")
    for subject in ("anna", "bo"):
        write_recordings(folder, subject, takes=range(3))
    (folder / "consent forms.pdf").write_text("private")
    return folder


def init(folder, raw, *options):
    return main(["init", str(folder), "--recordings", str(raw), "--sample-rate", "1000", *options])


def test_settings_are_proposed_shown_and_written(tmp_path, raw, capsys):
    options = ["--holdout", "repetition=1, 2", "--step-ms", "100", "--set", "decisions.votes=5"]
    options += ["--channels", "0,2", "--decimal", "."]
    assert init(tmp_path / "p", raw, *options) == 0
    project = Project(tmp_path / "p")
    assert project.params.ingest.pattern == "{subject}/{label}_{repetition}.csv"
    assert project.params.ingest.pattern in capsys.readouterr().out
    assert project.params.ingest.holdout == {"repetition": ["1", "2"]}
    assert project.params.adaptation.enabled
    assert (project.params.signal.step_ms, project.params.decisions.votes) == (100, 5)
    assert (project.params.ingest.channels, project.params.ingest.decimal) == ((0, 2), ".")
    recordings = {name: data for name, data in contents(raw).items() if name.suffix == ".csv"}
    assert contents(project.recordings_dir) == recordings
    assert (project.root / "recordings.dvc").exists()

    before = contents(project.root)
    assert init(project.root, raw) == 1
    assert "already has" in capsys.readouterr().err
    assert contents(project.root) == before


def test_recordings_that_are_in_place_stay_there(tmp_path):
    write_recordings(tmp_path / "recordings", "s1", takes=range(3))
    before = contents(tmp_path / "recordings")
    assert init(tmp_path, tmp_path / "recordings") == 0
    assert contents(tmp_path / "recordings") == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--pattern", "{subject}.edf"], "matches no file"),
        (["--pattern", "{subjet}/*.csv"], "Did you mean 'subject'"),
        (["--holdout", "test"], "--holdout must look like"),
        (["--holdout", "sesion=test"], "Did you mean 'session'"),
        (["--window-ms", "0"], "window_ms must be above 0"),
        (["--set", "search.trails=3"], "Did you mean 'trials'"),
        (["--set", "search.trials=many"], "must be a whole number"),
        (["--set", "trials"], "--set must look like"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_made(tmp_path, raw, capsys, options, message):
    assert init(tmp_path / "p", raw, *options) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "p").exists()


def test_labels_to_ignore_are_written_and_are_no_movements(tmp_path, raw, capsys):
    assert init(tmp_path / "p", raw, "--ignored", "open") == 0
    assert Project(tmp_path / "p").params.ingest.ignored == ("open",)
    (line,) = (x for x in capsys.readouterr().out.splitlines() if "Labels (" in x)
    assert "open" not in line and "s to ignore" in line
