import re

import psutil

from myoloop.cli import main
from myoloop.ingest.segment_files import save_subject
from myoloop.registry.models import Registry
from tests.service.harness import WEARER, make_key, make_project


def test_the_demo_goes_from_champion_to_standby_to_retrained_and_back(
    tmp_path, monkeypatch, capsys
):
    project = make_project(tmp_path)
    make_key(project)  # the project's own service is locked, which is no concern of the demo's
    monkeypatch.setenv("MYOLOOP_PROJECT", str(tmp_path))
    assert main(["demo"]) == 1
    assert "no held-out signal to play" in capsys.readouterr().err
    data = WEARER.subject("sim", 6)
    save_subject(data, tmp_path / "data" / "segments" / "sim")
    project.recordings_dir.mkdir()
    (project.recordings_dir / data.heldout[0].source).touch()
    monkeypatch.setenv("MYOLOOP_JOB_NICENESS", "1")
    before = psutil.Process().children(recursive=True)

    assert main(["demo", "--channel", "8"]) == 1
    assert "channels are 0 to 7" in capsys.readouterr().err
    assert main(["demo"]) == 0

    out = capsys.readouterr().out
    rows = re.findall(r"^\d\. .* ([\d.]+)%   (\w+) \(", out, re.M)
    assert [kind for _, kind in rows] == ["champion", "standby", "retrained", "champion"], out
    unguarded = float(re.search(r"faulty channel scores ([\d.]+)%", out)[1])
    assert min(float(accuracy) for accuracy, _ in rows) > max(unguarded, 85)
    assert "myoloop ui" in out and "myoloop serve" in out
    assert f"{data.heldout[0].source} --subject sim" in out
    assert [each.kind for each in Registry(project).versions("sim")] == ["trained", "retrained"]
    assert set(psutil.Process().children(recursive=True)) <= set(before)
