import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from myoloop.cli import main
from myoloop.studies import datasets

NAME = "uci-basic-hand"
MEMBERS = datasets.DATASETS[NAME].members


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A local server with sound and unsound archives. Data sets go to ``tmp_path / "data"``."""
    monkeypatch.setenv("MYOLOOP_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name, members in (("whole.zip", MEMBERS), ("part.zip", MEMBERS[:2])):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for member in (*members, "notes.txt"):
                archive.writestr(f"Database 1/{member}", member)
    (tmp_path / "cut.zip").write_bytes((tmp_path / "whole.zip").read_bytes()[:200])
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)
    ) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize("saved", [False, True])
def test_a_download_lands_where_the_studies_look(mirror, tmp_path, capsys, saved):
    main(["datasets"])
    assert f"Run `myoloop datasets {NAME}`" in capsys.readouterr().out
    assert main(["datasets", NAME, "--from", f"{tmp_path if saved else mirror}/whole.zip"]) == 0
    folder = tmp_path / "data" / NAME
    assert {path.name: path.read_text() for path in folder.iterdir()} == {m: m for m in MEMBERS}
    main(["datasets"])
    assert f"In {folder}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("part.zip", "lacks female_3.mat"),
        ("cut.zip", "not a sound zip"),
        ("no.zip", "answered 404"),
    ],
)
def test_a_bad_download_writes_nothing(mirror, tmp_path, capsys, file, message):
    assert main(["datasets", NAME, "--from", f"{mirror}/{file}"]) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "data").exists()


def test_a_download_stops_at_the_limit(mirror, monkeypatch, capsys):
    monkeypatch.setattr(datasets, "MAX_BYTES", 100)
    assert main(["datasets", NAME, "--from", f"{mirror}/whole.zip"]) == 1
    assert "over the limit" in capsys.readouterr().err


@pytest.mark.parametrize(("name", "message"), [("3dc", "Obtain it from"), ("3d", "Did you mean")])
def test_other_names_are_explained(name, message, capsys):
    assert main(["datasets", name]) == 1
    assert message in capsys.readouterr().err
