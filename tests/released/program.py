"""A program written against myoloop 0.1.0 that uses every public name, flag and route.

It has no branches, so all that it names is run. Of a newly trained model it asks only the form of
the answers, since a later version may train a better one.
"""

import io
import json
import os
import socket
import zipfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

import myoloop
from myoloop import classifiers, health
from myoloop import client as replies
from tests.released.user import (
    CHANNELS,
    LEVELS,
    PATIENCE_S,
    RATE,
    eventually,
    run,
    signal,
    write_take,
    write_takes,
)

FIST, ALL, WITHOUT_ULNAR = signal("fist", 1, 50), [True] * 4, [True, True, True, False]
READING = ["--sample-rate", RATE, "--label-column", "none", "--time-column", "none"]
READING += ["--channels", ",".join(CHANNELS), "--unlabelled", "pause", "--encoding", "cp1252"]
READING += ["--decimal", ".", "--sheet", "EMG", "--variable", "emg", "--raw-channels", "4"]
READING += ["--events", "{name}_cues.txt"]
STUDIES = ("adaptive-channels", "burg", "channel-count", "dag-svm", "joint-angle")


def _cued_take(path, label, take, turned=0):
    write_take(path, signal(label, 2, take, turned))
    path.with_name(f"{path.stem}_cues.txt").write_text(f"onset,duration,label\n0,2,{label}\n")
    return path


def read_and_extract(scratch):
    recording = myoloop.read_recording(
        path=_cued_take(scratch / "take.csv", "fist", 50),
        pattern="{subject}.*",
        sample_rate_hz=RATE,
        label_column="none",
        rest_label="rest",
        holdout={"repetition": ["5"]},
        trim_start_ms=0,
        trim_end_ms=0,
        unlabelled=["pause"],
        channels=CHANNELS,
        subject_column="none",
        session_column="none",
        repetition_column="none",
        time_column="none",
        events="{name}_cues.txt",
        envelope=False,
        encoding="cp1252",
        decimal=".",
        sheet="EMG",
        variable="emg",
        raw_channels=4,
    )
    assert np.array_equal(recording.samples, signal("fist", 2, 50))
    assert (recording.sample_rate_hz, recording.channel_names) == (RATE, CHANNELS)
    assert (len(recording.units), set(recording.labels), recording.auxiliary) == (4, {"fist"}, {})
    assert all(isinstance(text, str) for text in (*recording.guesses, *recording.warnings))
    with pytest.raises(myoloop.MyoloopError) as raised:
        myoloop.read_recording(scratch / "take.csv")
    error = raised.value
    assert isinstance(error, ValueError) and error.code == "no_sample_rate"
    X = myoloop.extract_features(
        samples=FIST,
        features=["HTD", "AR(order=6)"],
        sample_rate_hz=RATE,
        window_ms=200,
        step_ms=50,
        reference=FIST,
    )
    assert X.shape == (17, 40) and X[0, :4] == pytest.approx(np.abs(FIST[:100]).mean(axis=0))
    fault = health.Fault(kind="hum", channel=3, start_s=0.5, end_s=0.8, level=2, mains_hz=60)
    faulty = health.inject(samples=FIST, sample_rate_hz=RATE, faults=[fault], seed=1)
    assert np.flatnonzero((faulty != FIST).any(axis=0)).tolist() == [3]


def classify():
    y, groups = np.arange(90) % 3, np.arange(90) // 18
    X = 5 * np.eye(3, 4)[y] + np.random.default_rng(0).standard_normal((90, 4))
    for estimator in (
        classifiers.Ensemble(shrinkage=0.1, centres=16, width=1.0, ridge=0.1),
        classifiers.ShrinkageLDA(shrinkage="auto", priors="uniform"),
        classifiers.SVM(kernel="poly", c=1, g=0.5, degree=2, coef0=1, strategy="dag", order="err"),
        classifiers.MLP(
            hidden=[8],
            activation="tanh",
            optimizer="adam",
            loss="cross_entropy",
            epochs=40,
            learning_rate=0.05,
            weight_decay=0.001,
            batch_size=None,
            patience=None,
            restarts=1,
            random_state=0,
        ),
        classifiers.NearestNeighbours(k=3),
        classifiers.NaiveBayes(),
        classifiers.BayesNet(),
        classifiers.DecisionTree(max_depth=3, min_leaf=2, random_state=0),
        classifiers.RandomForest(trees=5, max_depth=3, min_leaf=1, random_state=0),
    ):
        assert estimator.fit(X, y).score(X, y) > 0.9
    for transformer in (
        classifiers.Scaling(method="minmax"),
        classifiers.CorrelationSelector(),
        classifiers.SequentialSelector(plus=2, minus=1),
        classifiers.PCAProjection(components=2),
        classifiers.LDAProjection(components=2, shrinkage=0.1),
    ):
        assert len(transformer.fit(X, y).transform(X)) == len(X)
    assert {"lda", "svm", "mlp", "ensemble"} <= set(classifiers.CLASSIFIERS)
    classifiers.check_params(name="svm", params={"project": "lda"})
    model = classifiers.make_classifier(name="svm", params={"project": "lda"}, seed=0)
    model.fit(X=X, y=y, groups=groups)
    exported = classifiers.export_classifier(fitted=model)
    description, arrays = exported.export()
    loaded = classifiers.load_classifier(description=description, arrays=arrays)
    again = classifiers.Exported(n_features=4, steps=loaded.steps)
    assert np.array_equal(model.classes_[again.scores(X).argmax(axis=1)], model.predict(X=X))
    assert model.predict_proba(X=X).sum(axis=1) == pytest.approx(1)
    grid = classifiers.svm_grid(X_train=X, y_train=y, X_valid=X, cs=[1], gs=[1], standardise=True)
    assert np.mean(grid == y) > 0.9


def decide_in_process():
    decoder = myoloop.load_decoder(bundle_dir="models/7", version="mine")
    decoder.warm_up()
    assert (set(decoder.labels), decoder.n_channels) == (set(LEVELS), 4)
    assert decoder.sample_rate_hz == RATE
    decision = decoder.predict(samples=FIST, channel_mask=ALL)[-1]
    assert (decision.label, decision.raw_label, decision.end_sample) == ("fist", "fist", 500)
    assert (decision.rejected, decision.reason) == (False, None)
    assert decision.confidence > 0.6 and 0 < decision.speed <= 1
    assert (list(decision.channel_mask), set(decision.channel_status)) == (ALL, {"ok"})
    assert decision.as_dict()["model"] == {"version": "mine", "kind": decision.model.kind}
    stream = decoder.stream(channel_mask=ALL)
    stream.set_mask(channel_mask=WITHOUT_ULNAR)
    assert stream.push(samples=FIST)[-1].model.kind == "standby" and not stream.drifting


def use_the_client(service):
    client = myoloop.Client(
        url=service.url, key=service.key, ca_file=service.certificate, timeout_s=PATIENCE_S
    )
    subject = client.subject(subject="7")
    assert isinstance(client, replies.Client) and isinstance(subject, replies.Subject)
    assert subject in client.subjects()
    assert (subject.subject, subject.rest_label, set(subject.labels)) == ("7", "rest", set(LEVELS))
    assert (subject.sample_rate_hz, subject.n_channels) == (RATE, 4)
    assert (subject.channel_names, subject.window_samples) == (CHANNELS, 100)
    assert (subject.step_samples, subject.champion_version) == (25, "1")
    assert subject.model.kind == "retrained" and subject.validation_accuracy > 0.9
    retraining = client.declare_mask(subject="7", channel_mask=subject.channel_mask)
    assert isinstance(retraining, replies.Retraining) and retraining == subject.retraining
    job = client.job(job_id=retraining.id)
    assert isinstance(job, replies.Job) and job in client.jobs(subject="7")
    assert (job.id, job.state, job.subject) == (retraining.id, retraining.state, "7")
    assert (job.kind, job.channel_mask, job.error) == ("retrain", subject.channel_mask, None)
    assert job.result["swapped_in"] and job.created <= job.updated
    (event,) = client.events(subject="7", after=0, limit=1)
    assert isinstance(event, replies.Event) and event.id > 0 and event.time < job.updated
    lost = [each for each in client.events("7") if each.kind == "channel_lost"]
    event = lost[0]
    assert (event.kind, event.channel, event.cause) == ("channel_lost", 1, "declared")
    assert isinstance(event.detail, dict)
    prediction = client.predict(subject="7", samples=FIST, channel_mask=ALL)
    assert isinstance(prediction, replies.Prediction) and prediction.retraining == retraining
    assert isinstance(prediction.decisions[-1], replies.Decision)
    live = client.stream(
        subject="7", channel_mask=ALL, patience_s=PATIENCE_S, sample_rate_hz=RATE, n_channels=4
    )
    live.set_mask(channel_mask=None)
    assert isinstance(live, replies.LiveStream) and live.push(samples=FIST)[-1].label == "fist"
    assert (live.subject.subject, live.outage, live.recalibrate) == ("7", None, None)
    assert live.retraining == retraining
    live.close()
    turned = [(label, signal(label, 2, 51, turned=1)) for label in LEVELS]
    job = client.calibrate(subject="ann", segments=turned)
    assert client.wait(job_id=job.id, timeout_s=PATIENCE_S).result["parent_version"] == "2"
    client.close()


def use_the_routes(service):
    ask, path, rows = service.ask, "/v1/subjects/7", FIST.tolist()
    for page in ("/", "/docs.json", "/ui", "/livez", "/readyz"):
        ask("GET", page, follow_redirects=True)
    assert "myoloop_" in ask("GET", "/metrics")
    assert ask("GET", path) in ask("GET", "/v1/subjects")["subjects"]
    assert ask("GET", "/v1/subjects/nobody", 404)["error"]["code"] == "unknown_subject"
    reply = ask("POST", "/v1/predict", json={"subject": "7", "samples": rows, "channel_mask": ALL})
    query = {"channel_mask": "1,1,1,1"}
    assert reply == ask("POST", f"{path}/predict", content=FIST.tobytes(), params=query)
    messages = [json.dumps({"channel_mask": None}), FIST.tobytes()]
    answers = service.exchange(
        f"{path}/stream", messages, **query, sample_rate_hz=RATE, n_channels=4
    )
    assert [len(each["decisions"]) for each in answers] == [0, 17]
    assert ask("PUT", f"{path}/channels", json={"channel_mask": ALL})["channel_mask"] == ALL
    assert len(ask("GET", f"{path}/events", params={"after": 0, "limit": 2})["events"]) == 2
    job = ask("GET", f"{path}/jobs")["jobs"][0]
    assert ask("GET", f"/v1/jobs/{job['id']}") == job

    def finish(route, body):
        job = f"/v1/jobs/{ask('POST', route, 202, json=body)['id']}"
        eventually(lambda: ask("GET", job)["state"] in ("done", "failed"))
        assert ask("GET", job)["error"] is None

    segments = [
        {"label": label, "samples": signal(label, 1, take).tolist()}
        for take in (52, 53, 54)
        for label in LEVELS
    ]
    device = {"sample_rate_hz": RATE, "rest_label": "rest", "channel_names": CHANNELS}
    body = {"segments": segments, "channel_mask": None, "enrol": device | {"envelope": False}}
    finish("/v1/subjects/bo/calibrations", body)
    run("models", "promote", "ann", "1")
    run("models", "promote", "ann", "2")
    eventually(lambda: ask("GET", "/v1/subjects/ann")["champion_version"] == "2")
    finish("/v1/subjects/ann/rollback", {"from_version": "2"})
    eventually(lambda: ask("GET", "/v1/subjects/ann")["champion_version"] == "1")


def use_the_gateway_commands(service, scratch):
    link = ["--url", service.url, "--ca-file", service.certificate, *READING]
    takes = [_cued_take(scratch / f"{label}.csv", label, 55, turned=1) for label in LEVELS]
    fist = _cued_take(scratch / "played.csv", "fist", 56)
    with patch.dict(os.environ, MYOLOOP_KEY=service.key):
        played = run(
            "replay", fist, "--subject", "7", "--fault", "flat:3:1.8", "--fast", "--json", *link
        )
        result = run("calibrate", *takes, "--subject", "ann", "--seconds", "2", "--json", *link)
    decisions = [json.loads(line) for line in played.splitlines()]
    assert len(decisions) == 37 and decisions[10]["label"] == "fist"
    assert {"version", "promoted", "accuracy", "rotation", "left_out"} <= set(json.loads(result))


def manage_the_project():
    assert myoloop.__version__ in run("--version")
    every = json.loads(run("models", "--json"))
    own = json.loads(run("models", "list", "7", "--json"))
    assert own == [version for version in every if version["subject"] == "7"]
    run("models", "promote", "ann", "1")
    run("models", "promote", "ann", "2")
    assert "1" in run("models", "rollback", "ann")
    assert run("keys", "create", "--operator", "--name", "desk") != run(
        "keys", "create", "--subject", "7"
    )
    run("keys", "revoke", "desk")
    assert "desk" in run("keys", "list")
    run("calibrate", "--export", "--subject", "Zoë B")
    assert len(list(Path("recordings/calibrations").iterdir())) == 2
    run("forget", "Zoë B", "--yes")
    assert "Zoë B" not in {version["subject"] for version in json.loads(run("models", "--json"))}
    # Each of these two would start another server. They get as far as refusing a flag's value.
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert str(port) in run("ui", "--port", port, status=1, stream="stderr")
    wrong = ["--subject", "7", "--channel", "9", "--fault", "noise"]
    assert "channel 9" in run("demo", *wrong, status=1, stream="stderr")


def start_afresh(scratch):
    for take in range(1, 7):
        for label in LEVELS:
            _cued_take(scratch / f"emg/cy/{label}_{take}.csv", label, take)
    file, image = scratch / "emg/cy/fist_1.csv", scratch / "fist.png"
    facts = json.loads(run("inspect", file, "--json", "--plot", image, *READING))
    assert (facts["n_samples"], facts["channel_names"]) == (1000, list(CHANNELS)) and image.exists()
    flags = ["--recordings", scratch / "emg", "--pattern", "{subject}/{label}_{repetition}.csv"]
    flags += ["--rest-label", "rest", "--holdout", "repetition=5,6", "--window-ms", "250"]
    flags += ["--step-ms", "100", "--set", "compute.jobs=1"]
    run("init", scratch / "new", *flags, *READING)
    assert "window_ms: 250" in (scratch / "new/params.yaml").read_text()


def run_a_stage():
    run("stage", "ingest")
    assert Path("data/segments/7").is_dir()


def study(scratch):
    write_takes(scratch / "own/di", range(6))
    settings, out = scratch / "study.yaml", scratch / "results"
    pattern = "{subject}/{label}_{repetition}.csv"
    settings.write_text(f'ingest: {{pattern: "{pattern}", sample_rate_hz: {RATE}}}\n')
    flags = ["--recordings", scratch / "own", "--params", settings, "--out", out, "--project", "."]
    for name in STUDIES:
        run("study", name, *flags, "--set", "seed=1", "--checksums", scratch / f"{name}.json")
        assert len(json.loads((scratch / f"{name}.json").read_bytes())) == 18
    run("study", "channel-count", *flags, "--set", "windows_ms=[250]", "--set", "max_channels=1")
    run("study", "promote", out, "--project", ".")
    assert json.loads(run("models", "list", "di", "--json"))[0]["is_champion"]
    people = ("female_1", "female_2", "female_3", "male_1", "male_2")
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for person in people:
            archive.writestr(f"{person}.mat", "a stand-in")
    (scratch / "saved.zip").write_bytes(packed.getvalue())
    run("datasets", "uci-basic-hand", "--from", scratch / "saved.zip", "--to", scratch / "uci")
    assert len(list((scratch / "uci").iterdir())) == 5 and "3dc" in run("datasets")
