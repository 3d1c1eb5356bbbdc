"""What was written against myoloop 0.1.0, or stored by it, keeps working.

Never edit this folder to make a change pass. Later versions may add fields, and nothing else.
"""

import json
import lzma
import os
import tarfile
from contextlib import chdir, contextmanager
from pathlib import Path
from unittest.mock import patch

import mlflow.pyfunc
import numpy as np
import pytest

import myoloop
from tests.released import make_sample, program, surface, user

RECORDED = json.loads(lzma.decompress((make_sample.SAMPLE / "recorded.json.xz").read_bytes()))
SURFACE = json.loads((make_sample.SAMPLE / "surface.json").read_bytes())
PROBE = {subject: np.array(rows, "<f4") for subject, rows in RECORDED["probe"].items()}


def assert_keeps(now, then, place=""):
    """``now`` has all of ``then``. Figures may differ as they do between processors."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{place}/{key} is gone"
            assert_keeps(now[key], value, f"{place}/{key}")
    elif isinstance(then, list):
        assert len(now) >= len(then) if place.endswith("/events") else len(now) == len(then), place
        for index, value in enumerate(then):
            assert_keeps(now[index], value, f"{place}/{index}")
    else:
        assert now == (pytest.approx(then, abs=1e-3) if isinstance(then, float) else then), place


@contextmanager
def unpacked(scratch):
    """Work in a copy of the project, which is not where it was made."""
    for name in ("project.tar.xz", "databases.tar.xz", "bundles.tar.xz"):
        with tarfile.open(make_sample.SAMPLE / name) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(scratch / "my clinic")
    with (
        chdir(scratch / "my clinic"),
        patch.dict(os.environ, DVC_SITE_CACHE_DIR=str(scratch / "site")),
    ):
        for name in ("MYOLOOP_PROJECT", "MYOLOOP_DATABASE_URL", "MLFLOW_TRACKING_URI"):
            os.environ.pop(name, None)
        user.call("git", "init")
        yield


def test_the_stored_bundles_decide_as_recorded(tmp_path):
    with unpacked(tmp_path):
        assert len(RECORDED["decisions"]) == 5
        assert_keeps(make_sample.decisions(PROBE), RECORDED["decisions"])
        stored = sorted(Path(".myoloop").rglob("MLmodel"))
        assert len(stored) == 5
        for file in stored:
            table = mlflow.pyfunc.load_model(str(file.parent)).predict(PROBE["7"])
            own = myoloop.load_decoder(file.parent / "bundle").predict(PROBE["7"])
            assert list(table["raw_label"]) == [decision.raw_label for decision in own]


def test_parameters_keep_their_order_and_defaults(tmp_path):
    with unpacked(tmp_path):
        signatures = surface.signatures("models/7")
    for name, then in SURFACE["signatures"].items():
        positional = [each for each in then if not each.startswith("*")]
        assert signatures[name][: len(positional)] == positional, name
        now = {each.removeprefix("*, ") for each in signatures[name]}
        assert {each.removeprefix("*, ") for each in then} <= now, name


def test_the_project_is_served_whole_and_the_program_runs_on_it(tmp_path):
    keys = RECORDED["keys"]
    with unpacked(tmp_path):
        with user.serving(keys["operator"], tmp_path) as service:
            assert_keeps(make_sample.answers(service, PROBE), RECORDED["answers"])
            for key, subject, status in (
                ("gateway", "ann", 200),
                ("gateway", "7", 404),
                ("revoked", "ann", 401),
            ):
                headers = {"Authorization": f"Bearer {keys[key]}"}
                service.ask("GET", f"/v1/subjects/{subject}", status, headers=headers)
            program.use_the_client(service)
            program.use_the_routes(service)
            program.use_the_gateway_commands(service, tmp_path)
        program.read_and_extract(tmp_path)
        program.classify()
        program.decide_in_process()
        program.manage_the_project()
        program.run_a_stage()
        program.start_afresh(tmp_path)
        program.study(tmp_path)

    names, source = SURFACE["names"], Path(program.__file__).read_text("utf-8")
    assert surface.unused(names, source, user.commands, user.requests) == []
    fewer = [words for words in user.commands if words[0] != "ui"]
    some = [request for request in user.requests if request[1] != "/livez"]
    missed = surface.unused(names, source.replace("decoder.warm_up()", ""), fewer, some)
    assert missed == ["GET /livez", "decoder.warm_up", "myoloop ui", "myoloop ui --port"]


def test_dvc_repro_learns_new_recordings_and_loses_no_version(tmp_path):
    with unpacked(tmp_path):
        user.write_takes(Path("recordings/cy"), range(60, 66))
        user.call("dvc", "repro")
        versions = json.loads(user.run("models", "--json"))
        scores = json.loads(Path("reports/metrics.json").read_bytes())["subjects"]
        decided = myoloop.load_decoder("models/cy").predict(user.signal("open", 1, 70))
    assert {decision.raw_label for decision in decided} == {"open"}
    assert set(scores) == {"7", "ann", "cy"}
    assert all(each["accuracy"] > 0.9 for each in scores.values())
    before = {(each["subject"], each["version"]) for each in RECORDED["answers"]["models"]}
    assert before < {(each["subject"], each["version"]) for each in versions}
    champions = {each["subject"]: each["kind"] for each in versions if each["is_champion"]}
    assert champions == {"7": "trained", "ann": "calibrated", "cy": "trained", "Zoë B": "trained"}
