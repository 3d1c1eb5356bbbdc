"""One real service without keys, used as gateways and operators use it."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import bentoml
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families
from websockets.exceptions import ConnectionClosed, InvalidStatus

from myoloop.cli import main
from myoloop.decoding import Decoder
from myoloop.health import Fault, inject
from myoloop.registry.models import Registry
from myoloop.service.routes import schemas
from tests.service.harness import (
    WEARER,
    Service,
    bundle_of,
    eventually,
    make_project,
    mask_without,
    path_of,
    push,
    register,
)

AWKWARD = "../o'Neil <b>&%2F ü"
SUBJECTS = ("plain", "masks", "faults", "flaps", "drifts", "moves", "leaves-7f3a", AWKWARD)
FIST = WEARER.signal("fist", 0.5, take=10)
ALL = mask_without()


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    project = make_project(tmp_path_factory.mktemp("project"), SUBJECTS)
    env = {"MYOLOOP_LIMIT_MODELS_PER_SUBJECT": 2}
    with Service(project, env=env) as service:
        yield service


def movements(seconds):
    """Each movement for a second, in turn."""
    labels = WEARER.labels
    return np.concatenate([WEARER.signal(labels[n % 4], 1, 10 + n) for n in range(seconds)])


def offline(decisions):
    return [decision.as_dict() for decision in decisions]


def test_json_binary_and_offline_decisions_are_the_same(service):
    samples = movements(5)  # long enough to be worked off in turns
    samples[700:720, 3] = np.nan
    expected = offline(Decoder(bundle_of("plain"), "1").predict(samples))
    as_json = service.predict("plain", samples).json()
    as_binary = service.http.post("/v1/subjects/plain/predict", content=samples.tobytes()).json()
    assert as_json == as_binary == {"subject": "plain", "decisions": expected, "retraining": None}
    assert set(expected[0]) == set(schemas.Decision.model_fields)
    assert {"fist", "open", "pinch", "rest"} <= {decision["label"] for decision in expected}


@given(cuts=st.lists(st.integers(0, 3000), max_size=30))
@settings(max_examples=10, phases=[Phase.generate])
def test_a_streams_decisions_are_the_offline_ones_however_it_is_cut(service, cuts):
    samples = inject(movements(3), 1000, [Fault("noise", 2, 1.2, 1.9)])
    decisions = []
    with service.stream("plain") as stream:
        for part in np.split(samples, sorted(cuts)):
            stream.send(part.tobytes())
            decisions += json.loads(stream.recv())["decisions"]
    assert decisions == offline(Decoder(bundle_of("plain"), "1").stream().push(samples))


def test_bentomls_own_client_can_call_predict(service):
    with bentoml.SyncHTTPClient(service.url) as client:
        reply = client.predict(subject="plain", samples=FIST.tolist())
    assert reply["decisions"][-1]["label"] == "fist"


@pytest.mark.parametrize(
    ("change", "status", "code", "words"),
    [
        ({"subject": "nobody"}, 404, "unknown_subject", "'nobody'"),
        ({"subject": 7}, 422, "invalid_request", "must be a string"),
        ({"samples": FIST[:, :7].tolist()}, 422, "wrong_channel_count", "expected 8 channels"),
        ({"samples": FIST.T.tolist()}, 422, "wrong_channel_count", "transposed"),
        ({"samples": [*FIST.tolist(), [1]]}, 422, "invalid_samples", "ragged: row 500"),
        ({"samples": FIST[:199].tolist()}, 422, "too_few_samples", "at least 200"),
        ({"samples": []}, 422, "too_few_samples", "got 0"),
        ({"channel_mask": [True] * 3}, 422, "wrong_mask_length", "8 entries"),
        ({"channel_mask": ["false"] * 8}, 422, "invalid_mask", "true (use)"),
        ({"chanel_mask": ALL}, 422, "invalid_request", "Did you mean 'channel_mask'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_requests_name_their_cause(service, change, status, code, words):
    body = {"subject": "plain", "samples": FIST.tolist()} | change
    reply = service.http.post("/v1/predict", json=body)
    assert (reply.status_code, reply.json()["error"]["code"]) == (status, code)
    assert words in reply.json()["error"]["message"]


def test_bad_binary_requests_and_routes_get_the_same_kind_of_error(service):
    post, url = service.http.post, "/v1/subjects/plain/predict"
    replies = {
        "wrong_channel_count": post(url, content=FIST.tobytes()[:-4]),
        "invalid_mask": post(f"{url}?channel_mask=1,2", content=FIST.tobytes()),
        "invalid_request": post(f"{url}?mask=1,0", content=FIST.tobytes()),
        "unsupported_media_type": post(url, json=FIST.tolist()),
        "method_not_allowed": service.http.get("/v1/predict"),
        "not_found": service.http.get("/v2"),
        "unknown_job": service.http.get("/v1/jobs/%00"),
        "wrong_mask_length": service.declare("plain", [True]),
    }
    assert {code: reply.json()["error"]["code"] for code, reply in replies.items()} == {
        code: code for code in replies
    }


def test_a_stream_outlives_bad_text_but_not_samples_that_are_out_of_step(service):
    with pytest.raises(InvalidStatus) as refusal, service.stream("nobody"):
        pass
    assert json.loads(refusal.value.response.body)["error"]["code"] == "unknown_subject"
    with service.stream("plain") as stream:
        stream.send('{"channel_mask": [true]}')
        assert json.loads(stream.recv())["error"]["code"] == "wrong_mask_length"
        assert push(stream, FIST)[-1]["label"] == "fist"
        stream.send(b"\0" * 33)
        assert json.loads(stream.recv())["error"]["code"] == "wrong_channel_count"
        with pytest.raises(ConnectionClosed, match="1008"):
            stream.recv()


def test_with_no_usable_channel_the_hand_holds_still(service):
    reply = service.predict("plain", FIST, [False] * 8).json()
    assert {(d["label"], d["reason"]) for d in reply["decisions"]} == {(None, "no_usable_channel")}
    assert reply["retraining"] is None


def test_a_mask_gets_the_standby_then_a_retrained_model_and_old_models_go(service):
    mask, registry = mask_without(2), Registry(service.project)
    garbage = FIST.copy()
    garbage[:, 2] = 1e6
    first = service.predict("masks", garbage, mask).json()
    assert first["decisions"][-1]["model"] == {"version": "1", "kind": "standby"}
    assert first["decisions"] == offline(Decoder(bundle_of("masks"), "1").predict(FIST, mask))
    with ThreadPoolExecutor(4) as pool:
        again = pool.map(lambda _: service.predict("masks", FIST, mask).json(), range(8))
    assert {reply["retraining"]["id"] for reply in again} == {first["retraining"]["id"]}

    job = service.job(first["retraining"]["id"])
    assert (job["state"], job["attempts"], job["result"]["version"]) == ("done", 1, "2")
    assert service.model("masks", mask) == {"version": "2", "kind": "retrained"}
    assert service.model("masks") == {"version": "1", "kind": "champion"}
    version = registry.versions("masks")[-1]
    assert (version.channel_mask, version.parent_version) == (tuple(mask), "1")

    service.declare("masks", mask)
    for channel in (0, 1):
        reply = service.predict("masks", FIST, mask_without(channel)).json()
        assert reply["decisions"][0]["channel_mask"] == mask_without(channel, 2)
        assert service.job(reply["retraining"]["id"])["result"]["swapped_in"]
    shown = schemas.Subject(**service.http.get("/v1/subjects/masks").json())
    assert (shown.channel_mask, shown.model.version) == (mask, "2")
    assert sorted(model.version for model in shown.retrained) == ["2", "4"]
    eventually(lambda: [v.version for v in registry.versions("masks")] == ["1", "2", "4"])


def test_an_untold_fault_is_masked_then_retrained_for_and_no_decision_is_lost(service):
    broken = movements(4)
    broken[:, 5] = 0
    with service.stream("faults") as stream:
        decisions = push(stream, movements(2)) + push(stream, broken[:2000])
        assert decisions[-1]["channel_status"][5] == "flat"
        assert service.jobs("faults") == []
        decisions += push(stream, broken[2000:])
        [job] = service.jobs("faults")
        assert job["channel_mask"] == mask_without(5)

        def swapped():
            decisions.extend(push(stream, broken, rows=500))
            return decisions[-1]["model"]["kind"] == "retrained"

        eventually(swapped)
        decisions += push(stream, movements(4))
    kinds = [decision["model"]["kind"] for decision in decisions]
    changes = [kind for n, kind in enumerate(kinds) if n == 0 or kind != kinds[n - 1]]
    assert changes == ["champion", "standby", "retrained", "champion"]
    assert set(np.diff([decision["end_sample"] for decision in decisions])) == {50}
    seen = [(e["kind"], e["channel"]) for e in service.events("faults") if e["channel"] is not None]
    assert (seen[0], seen[-1]) == (("channel_lost", 5), ("channel_restored", 5))
    assert service.events("faults", "channel_lost")[-1]["cause"] == "flat"


def test_a_flapping_electrode_causes_one_job_at_most(service):
    faults = [Fault("dropout", 1, start, start + 0.3) for start in range(1, 40, 2)]
    with service.stream("flaps") as stream:
        push(stream, inject(movements(40), 1000, faults), rows=500)
    assert service.events("flaps", "channel_lost")
    assert len(service.jobs("flaps")) <= 1


def test_drift_on_every_channel_advises_recalibration_once(service):
    with service.stream("drifts") as stream:
        push(stream, movements(4), rows=500)
        assert service.events("drifts", "recalibration_advised") == []
        changed = np.roll(movements(40), 3, axis=1)  # the ring of electrodes has turned
        push(stream, changed, rows=500)
    assert len(service.events("drifts", "recalibration_advised")) == 1


def test_an_open_stream_takes_masks_from_the_gateway_and_the_clinic(service):
    with service.stream(AWKWARD) as stream:
        stream.send(json.dumps({"channel_mask": [False] * 4 + [True] * 4}))
        assert json.loads(stream.recv())["retraining"]["state"] == "queued"
        assert push(stream, FIST)[-1]["channel_mask"] == mask_without(0, 1, 2, 3)
        assert service.declare(AWKWARD, [True] * 4 + [False] * 4).json()["subject"] == AWKWARD
        assert {decision["label"] for decision in push(stream, FIST)} == {None}
    declared = [e["channel"] for e in service.events(AWKWARD) if e["cause"] == "declared"]
    assert declared[:4] == [4, 5, 6, 7]
    assert service.http.get(path_of(AWKWARD)).json()["subject"] == AWKWARD


def test_streams_follow_the_alias_but_not_to_a_damaged_bundle(service):
    registry, decisions = Registry(service.project), []

    def serves(version):
        decisions.extend(push(stream, FIST, rows=250))
        return decisions[-1]["model"]["version"] == version

    def promote_damaged(repetitions, name, damage):
        version = register(service.project, bundle_of("moves", repetitions=repetitions), False)
        [file] = service.project.state_dir.glob(f"artifacts/**/{version.run_id}/**/{name}")
        file.write_bytes(damage(file.read_bytes()))
        before = len(service.events("moves", "model_refused"))
        registry.promote("moves", version)
        return eventually(lambda: service.events("moves", "model_refused")[before:])[0]["cause"]

    def from_the_future(manifest):
        return json.dumps(json.loads(manifest) | {"format_version": 99}).encode()

    with service.stream("moves") as stream:
        register(service.project, bundle_of("moves", repetitions=5))
        eventually(lambda: serves("2"))
        registry.rollback("moves")
        eventually(lambda: serves("1"))
        assert promote_damaged(3, "model.npz", lambda data: data[:-9]) == "corrupt_bundle"
        assert promote_damaged(6, "manifest.json", from_the_future) == "newer_format"
        assert serves("1")
    assert set(np.diff([decision["end_sample"] for decision in decisions])) == {50}


def has_no_trace(folder, text):
    with suppress(FileNotFoundError):  # a journal or a draft that has just gone
        return not any(
            text in str(path) or (path.is_file() and text.encode() in path.read_bytes())
            for path in folder.rglob("*")
        )


def test_forget_leaves_no_trace_while_the_service_runs(service, monkeypatch, capsys):
    subject = "leaves-7f3a"
    monkeypatch.setenv("MYOLOOP_PROJECT", str(service.project.root))
    service.job(service.declare(subject, mask_without(1)).json()["retraining"]["id"])
    (service.project.models_dir / subject).mkdir(parents=True)
    assert main(["forget", subject]) == 1
    with service.stream(subject) as stream:
        assert main(["forget", subject, "--yes"]) == 0
        eventually(lambda: service.http.get(path_of(subject)).status_code == 404)
        stream.send(FIST.tobytes())
        assert json.loads(stream.recv())["error"]["code"] == "unknown_subject"
    said = capsys.readouterr().out
    assert "2 registered version(s)" in said and f"models/{subject}" in said and "dvc gc" in said
    eventually(lambda: has_no_trace(service.project.state_dir, subject))
    assert service.model("plain")["kind"] == "champion"
    assert main(["forget", "nobody", "--yes"]) == 1


def test_metrics_count_what_happened(service):
    def read():
        families = text_string_to_metric_families(service.http.get("/metrics").text)
        return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}

    with service.stream("plain", "?channel_mask=0,0,0,0,0,0,0,0") as stream:
        push(stream, FIST)
        eventually(lambda: read()["myoloop_open_streams",] == 1)
        before = read()
        push(stream, FIST)
        grown = {name: value - before.get(name, 0) for name, value in read().items()}
    assert before["myoloop_masked_channels",] == 8
    assert ("myoloop_jobs", "retrain", "queued") in before
    assert grown["myoloop_decisions_total", "standby"] == 10
    assert grown["myoloop_rejections_total", "no_usable_channel"] == 10
    assert grown["myoloop_masked_channel_windows_total", "masked"] == 80
    assert grown["myoloop_latency_seconds_count", "stream"] == 10


def test_the_documentation_page_loads_nothing_from_outside(service):
    page = service.http.get("/").text
    assert "swagger-ui-bundle.js" in page and "//" not in page
    assert service.http.get("/static_content/swagger-ui-bundle.js").status_code == 200


def test_schemathesis_finds_no_server_error_and_no_undocumented_reply(service, tmp_path):
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"path.subject" = "flaps"\n')
    checks = "not_a_server_error,status_code_conformance,response_schema_conformance"
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/docs.json"]
    command += ["--checks", checks, "--max-examples", "12", "--seed", "0"]
    command += ["--phases", "coverage,fuzzing", "--request-timeout", "120"]
    command += ["--suppress-health-check", "all"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "/v1/predict" in service.http.get("/docs.json").json()["paths"]


def test_the_worker_stayed_light_and_the_log_is_clean(service):
    service.predict("plain", np.full((200, 8), 0.123456))
    eventually(lambda: service.logged("retraining_runner_ready"))
    worker, [runner] = service.family()[0], service.background("retraining_runner")
    paths = " ".join(mapped.path for mapped in worker.memory_maps())
    assert "/numpy/" in paths and not any(
        f"/{name}/" in paths for name in ("torch", "sklearn", "pandas")
    )
    assert runner.nice() > worker.nice() or worker.nice() == 19
    lines = list(service.lines)
    assert all({"time", "level", "event"} <= json.loads(line).keys() for line in lines)
    assert not any("Traceback" in line or "0.123456" in line for line in lines)
