"""A registered version as MLflow's own tools load and serve it."""

import json
import os
import subprocess
import sys
import zipfile
from dataclasses import replace
from importlib.metadata import packages_distributions

import httpx
import mlflow
import numpy as np
import pandas as pd
import pytest

from myoloop import MyoloopError, load_decoder
from myoloop.decoding import save_bundle
from myoloop.project.folder import Project
from myoloop.registry.models import Registry
from myoloop.registry.pyfunc import _places
from tests.registry.behaviour import files_in
from tests.service.harness import WEARER, bundle_of, eventually, free_port, mask_without
from tests.stages.projects import give_empty_registry, running

NAMES = ["FCR", "FCU", "ECR", "ECU", "PT", "BR", "ED", "FDS"]
SAMPLES = np.concatenate([WEARER.signal("fist", 0.5, take=10), np.full((300, 8), np.nan)])
TABLE = pd.DataFrame(SAMPLES, columns=NAMES)[NAMES[::-1]]
MASK = mask_without(0)


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    registry = Registry(give_empty_registry(Project(tmp_path_factory.mktemp("my project"))))
    bundle = bundle_of("sim")
    named = replace(bundle, device=replace(bundle.device, channel_names=tuple(NAMES)))
    save_bundle(named, registry.project.models_dir)
    registry.promote("sim", registry.register(registry.project.models_dir, kind="trained"))
    return registry


@pytest.fixture(scope="module")
def folder(registry):
    [folder] = registry.project.state_dir.glob("artifacts/*/artifacts/model")
    return folder


def expected(registry, samples=SAMPLES, mask=None):
    decoder = load_decoder(registry.project.models_dir)
    return [decision.as_dict() for decision in decoder.predict(samples, mask)]


def test_every_form_of_input_gives_the_decoders_answers(registry, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", registry.uri)
    model = mlflow.pyfunc.load_model("models:/myoloop-sim@champion")
    rows, masked = expected(registry), expected(registry, mask=MASK)
    assert {row["label"] for row in rows} >= {"fist", None}
    for given in (
        SAMPLES,
        pd.DataFrame(SAMPLES),
        TABLE,
        TABLE.assign(time="x"),
        {"samples": TABLE},
    ):
        assert model.predict(given).to_dict("records") == rows
    assert model.predict({"samples": SAMPLES, "channel_mask": MASK}).to_dict("records") == masked
    assert model.predict(TABLE, {"channel_mask": MASK}).to_dict("records") == masked
    counts = (1000 * TABLE.dropna()).astype("int64")
    assert model.predict(counts).to_dict("records") == expected(registry, counts[NAMES].to_numpy())
    assert model.metadata.signature.outputs.input_names() == list(rows[0])
    assert model.metadata.metadata["channel_names"] == NAMES
    with pytest.raises(MyoloopError, match="lacks or repeats PT") as refusal:
        model.predict(TABLE.rename(columns={"PT": "pt"}))
    assert refusal.value.code == "invalid_samples"


@pytest.mark.parametrize(
    ("columns", "channels", "places"),
    [
        ([2, 0, 1], "a b c", [1, 2, 0]),
        ([3, 1, 2], "1 2 3", [1, 2, 0]),
        ([4, 5, 6], "a b c", [0, 1, 2]),
        (["x", "y", "z"], "ch0 ch1 ch2", [0, 1, 2]),
        (["ch1", "ch2", "ch3"], "ch0 ch1 ch2", [0, 1, 2]),
        (["ch2", "ch1", "ch0"], "ch0 ch1 ch2", [2, 1, 0]),
        (["a", "a", "b"], "a a b", [0, 1, 2]),
        (["b", "a", "a"], "a a b", None),
        (["x", "y", "z"], "a b c", None),
        (["ch3", "ch2", "ch1"], "ch0 ch1 ch2", None),
    ],
)
def test_columns_go_by_name_wherever_both_sides_have_names(columns, channels, places):
    if places:
        assert _places(columns, channels.split()) == places
    else:
        with pytest.raises(MyoloopError):
            _places(columns, channels.split())


def test_myoloop_is_required_as_a_file_and_nothing_is_pickled_or_public(registry, folder):
    [wheel] = folder.glob("wheels/*")
    for name in ("requirements.txt", "conda.yaml"):
        lines = [line.strip("- ") for line in (folder / name).read_text().splitlines()]
        assert [line for line in lines if "myoloop" in line] == [f"wheels/{wheel.name}"]
    assert "myoloop/registry/pyfunc.py" in zipfile.ZipFile(wheel).namelist()
    suffixes = {path.suffix for path in files_in(folder)}
    if os.name == "posix":
        assert {path.stat().st_mode & 0o077 for path in files_in(registry.project.models_dir)} == {
            0
        }
    assert suffixes == {"", ".json", ".npz", ".txt", ".yaml", ".whl"}


def test_the_requirements_name_all_that_a_decision_imports(folder):
    program = (
        "import sys, mlflow.pyfunc, numba, scipy.signal; before = set(sys.modules)\n"
        "model = mlflow.pyfunc.load_model(sys.argv[1]); model.predict([[0.0] * 8] * 300)\n"
        "print(*{name.partition('.')[0] for name in set(sys.modules)} - before)"
    )
    done = subprocess.run([sys.executable, "-c", program, folder], capture_output=True, text=True)
    assert "myoloop" in done.stdout, done.stderr
    owners = packages_distributions()
    imported = {owner for name in done.stdout.split() for owner in owners.get(name, ())}
    pinned = {line.partition("==")[0] for line in (folder / "requirements.txt").read_text().split()}
    assert imported <= {"myoloop", *pinned, "cffi", "pycparser"}  # Numba takes cffi if it is there


def test_mlflow_serves_it_in_each_documented_format(registry):
    port = free_port()
    command = [sys.executable, "-m", "mlflow", "models", "serve", "--env-manager=local"]
    command += ["-m", "models:/myoloop-sim@champion", "--host=127.0.0.1", f"--port={port}"]
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])  # noqa: PTH120
    environment = {**os.environ, "MLFLOW_TRACKING_URI": registry.uri, "PATH": path}
    table = TABLE.astype(object).where(TABLE.notna(), None)

    def is_up():
        assert server.poll() is None
        try:
            return http.get("/ping").is_success
        except httpx.TransportError:
            return False

    def ask(**request):
        reply = http.post("/invocations", **request)
        return json.loads(reply.text, parse_constant=pytest.fail).get("predictions", reply.text)

    with (
        running(command, registry.project.root, env=environment) as server,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=240) as http,
    ):
        eventually(is_up)
        rows = expected(registry)
        for body in (
            {"dataframe_split": table.to_dict("split")},
            {"dataframe_records": table.to_dict("records")},
            {"instances": table.to_dict("records")},
            {"inputs": table.to_dict("list")},
            {"inputs": table[NAMES].to_numpy().tolist()},
        ):
            assert ask(json=body) == rows, list(body)
        assert ask(content=TABLE.to_csv(), headers={"Content-Type": "text/csv"}) == rows
        masked = {"inputs": table.to_dict("list"), "params": {"channel_mask": MASK}}
        assert ask(json=masked) == expected(registry, mask=MASK)
        assert "at least 200 samples" in ask(json={"inputs": [[0] * 8]})
