import json

from myoloop.cli import main
from myoloop.project.folder import Project
from myoloop.registry.models import Registry
from tests.registry.behaviour import register
from tests.stages.projects import give_empty_registry


def test_list_promote_and_roll_back(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MYOLOOP_PROJECT", str(tmp_path))
    registry = Registry(give_empty_registry(Project(tmp_path)))

    def models(*words, status=0):
        assert main(["models", *words]) == status
        return "".join(capsys.readouterr())

    assert "Run `dvc repro`" in models()
    registry.promote("anna", register(registry, "anna", metrics={"accuracy": 0.934}))
    register(registry, "anna", 1)
    assert models().splitlines()[1].split()[:5] == ["anna", "1", "champion", "trained", "93.4%"]
    assert "Version 2 is now" in models("promote", "anna", "2")
    assert [v["is_champion"] for v in json.loads(models("list", "anna", "--json"))] == [False, True]
    assert "Version 1 is now" in models("rollback", "anna")
    assert "Did you mean 'anna'" in models("rollback", "ana", status=1)
    assert "It has: 1, 2" in models("promote", "anna", "3", status=1)
