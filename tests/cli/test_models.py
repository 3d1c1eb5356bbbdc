import json
from dataclasses import replace

from myoloop.cli import main
from myoloop.decoding import Decoder, load_decoder
from myoloop.project.folder import Project, find_project
from myoloop.registry.models import Registry
from tests.registry.behaviour import register
from tests.simulated import bundle, live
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


def test_import_promotes_only_a_subjects_first_model(tmp_path, monkeypatch, capsys):
    project = give_empty_registry(Project(tmp_path / "clinic"))
    monkeypatch.chdir(project.root)
    Decoder(bundle()).save(tmp_path / "first")
    Decoder(replace(bundle(), seed=1)).save(tmp_path / "second")

    def imported(folder, *words, status=0):
        assert main(["models", "import", str(tmp_path / folder), *words]) == status
        return "".join(capsys.readouterr())

    for _ in range(2):
        assert "Version 1 of subject Ann B is registered, and is the champion" in imported(
            "first", "--subject", "Ann B"
        )
    assert "myoloop models promote 'Ann B' 2" in imported("second", "--subject", "ann b")
    assert "is not a bundle" in imported("clinic", status=1)
    registry = Registry(project)
    champion = registry.champions()["Ann B"]
    registry.fetch(champion, tmp_path / "served")
    assert champion.version == "1"
    assert load_decoder(tmp_path / "served").predict(live("fist"))[-1].label == "fist"


def test_import_starts_a_project_in_an_empty_folder_and_in_no_other(tmp_path, monkeypatch, capsys):
    Decoder(bundle()).save(tmp_path / "saved")
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path)
    assert main(["models", "import", "saved"]) == 1
    assert "not a myoloop project" in capsys.readouterr().err
    monkeypatch.chdir(tmp_path / "empty")
    assert main(["models", "import", "../saved"]) == 0
    assert Registry(find_project()).champions()["sim"].bundle_id == bundle().id
