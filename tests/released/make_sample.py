"""Make ``sample/``: a simulated clinic's project, what it answered, and the public interface.

It was run once, with myoloop 0.1.0 (commit 9828b66) installed, and its results are never made
again:

    python -m tests.released.make_sample

Subject ``ann`` is trained and then calibrated. Subject ``7`` has a declared mask and a model that
was retrained for it. ``Zoë B`` was enrolled live. Of three keys, one is revoked.
"""

import json
import lzma
import sys
import tarfile
from contextlib import chdir
from fnmatch import fnmatch
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import numpy as np

import myoloop
from tests.released import surface, user

SAMPLE = Path(__file__).with_name("sample")
FOLDER = Path("/tmp/clinic")  # the registry stores the project's path
WITHOUT_RADIAL = [True, False, True, True]
_LEFT_OUT = (  # what belongs to a running process, and the larger of what DVC makes again
    *(".git", ".dvc/tmp", ".dvc/cache", "data/features", "data/scores", "reports"),
    *(f".myoloop/{name}" for name in ("bentoml", "drafts", "locks", "*.lock", "*.pulse")),
)
_SETTINGS = ["search.trials=2", "search.feature_sets=default", "search.classifiers=[ensemble, lda]"]
_SETTINGS += ["evaluate.faults=flat", "compute.jobs=1"]


def answers(service, probe):
    """What the stored project says through the commands and routes, with no change to it."""
    found = {"models": json.loads(user.run("models", "--json"))}
    for subject in ("7", "ann", "Zoë B"):
        path = f"/v1/subjects/{quote(subject)}"
        found[subject] = {
            "about": service.ask("GET", path),
            "jobs": service.ask("GET", f"{path}/jobs")["jobs"],
            "events": service.ask("GET", f"{path}/events")["events"],
            "decisions": service.exchange(f"{path}/stream", [probe[subject].tobytes()])[0],
        }
    return found


def decisions(probe):
    """Those of every bundle in the working directory, by its id, with and without a mask."""
    found = {}
    for manifest in [
        *Path("models").rglob("manifest.json"),
        *Path(".myoloop").rglob("manifest.json"),
    ]:
        about, decoder = json.loads(manifest.read_bytes()), myoloop.load_decoder(manifest.parent)
        samples = probe[about["subject"]]
        plays = [decoder.stream(mask).push(samples) for mask in (None, [True, True, False, True])]
        found[about["id"]] = [[decision.as_dict() for decision in play] for play in plays]
    return found


def _use(service):
    with myoloop.Client(service.url, service.key, ca_file=service.certificate) as client:
        turned = [(label, user.signal(label, 2, 20, turned=1)) for label in user.LEVELS]
        assert client.wait(client.calibrate("ann", turned).id).result["promoted"]
        assert client.wait(client.declare_mask("7", WITHOUT_RADIAL).id).result["swapped_in"]
        segments = [
            {"label": label, "samples": user.signal(label, 1, take).tolist()}
            for take in (30, 31, 32)
            for label in user.LEVELS
        ]
        body = {"segments": segments, "enrol": {"sample_rate_hz": user.RATE, "rest_label": "rest"}}
        job = service.ask("POST", f"/v1/subjects/{quote('Zoë B')}/calibrations", 202, json=body)
        assert client.wait(job["id"]).state == "done"
        user.eventually(lambda: len(client.subjects()) == 3)
        user.eventually(lambda: client.subject("7").model.kind == "retrained")


def _pack(name, paths):
    def neutral(member):
        if any(fnmatch(member.name, pattern) for pattern in _LEFT_OUT):
            return None
        return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)

    with tarfile.open(SAMPLE / name, "w:xz", preset=9) as archive:
        for path in paths:
            archive.add(path, filter=neutral)
    packed = (SAMPLE / name).read_bytes()
    assert len(packed) < 300_000, (name, len(packed))
    own = (str(SAMPLE.resolve().parents[2]), sys.prefix, f"{Path.home()}/")
    assert not [text for text in own if text.encode() in lzma.decompress(packed)]


def _write(name, content):
    text = json.dumps(content, indent=1, ensure_ascii=False).encode() + b"\n"
    (SAMPLE / name).write_bytes(lzma.compress(text) if name.endswith(".xz") else text)


def main(scratch):
    SAMPLE.mkdir(exist_ok=True)
    for subject, first in (("7", 1), ("ann", 7)):
        user.write_takes(scratch / "emg" / subject, range(first, first + 6))
    given = ["--pattern", "{subject}/{label}_{repetition}.csv", "--sample-rate", user.RATE]
    given += [f"--set={setting}" for setting in _SETTINGS]
    user.run("init", FOLDER, "--recordings", scratch / "emg", "--rest-label", "rest", *given)
    probe = {
        subject: np.concatenate([user.signal(label, 0.6, 40, turned) for label in user.LEVELS])
        for subject, turned in (("7", 0), ("ann", 1), ("Zoë B", 0))
    }
    with chdir(FOLDER):
        user.call("dvc", "repro")
        roles = {"operator": ["--operator"], "gateway": ["--subject", "ann"]}
        keys = {
            name: user.run("keys", "create", "--name", name, *role).strip()
            for name, role in (roles | {"revoked": ["--operator"]}).items()
        }
        user.run("keys", "revoke", "revoked")
        with user.serving(keys["operator"], scratch) as service:
            _use(service)
            recorded = {"keys": keys, "answers": answers(service, probe)}
            routes = surface.routes(service.ask("GET", "/docs.json"))
        user.run("calibrate", "--export", "--subject", "ann")
        recorded |= {"decisions": decisions(probe), "probe": {s: probe[s].tolist() for s in probe}}
        _write("recorded.json.xz", recorded)
        signatures = surface.signatures("models/7")
        names = {*surface.python_names(signatures), *surface.commands(user.run), *routes}
        _write("surface.json", {"names": sorted(names), "signatures": signatures})
        stored = sorted(Path(".myoloop").iterdir())
        _pack("bundles.tar.xz", [path for path in stored if path.is_dir()])
        _pack("databases.tar.xz", [path for path in stored if path.is_file()])
        _pack("project.tar.xz", sorted(set(Path().iterdir()) - {Path(".myoloop")}))


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        main(Path(folder))
