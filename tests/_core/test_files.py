import threading
from pathlib import Path

import pytest

from myoloop._core import files


@pytest.fixture
def in_use(monkeypatch):
    """Refuses renames as Windows does while a file is open, once for each entry of the list."""
    refusals, rename = [], Path.replace

    def refusing(source, target):
        if refusals and (code := refusals.pop(0)):
            error = PermissionError(13, "Access is denied")
            error.winerror = code
            raise error
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    return refusals


def fill(folder, text):
    with files.atomic_directory(folder) as draft:
        (draft / "a").write_text(text)


def test_a_rename_waits_for_a_file_that_is_in_use(tmp_path, in_use):
    fill(tmp_path / "b", "old")
    in_use += [5, 32, None, 5, 5]
    fill(tmp_path / "b", "new")
    in_use += [5, 32]
    files.write_text(tmp_path / "c", "new")
    assert [(tmp_path / name).read_text() for name in ("b/a", "c")] == ["new", "new"]


def test_a_file_that_stays_in_use_is_named_and_kept(tmp_path, in_use, monkeypatch):
    monkeypatch.setattr(files, "_IN_USE_PATIENCE_S", -1)
    fill(tmp_path / "model", "old")
    in_use += [None, 5]
    with pytest.raises(PermissionError, match=r"model\. Close any program"):
        fill(tmp_path / "model", "new")
    assert [path.read_text() for path in tmp_path.glob("*/a")] == ["old"]


def test_a_file_is_replaced_although_someone_is_reading_it(tmp_path):
    files.write_text(tmp_path / "a", "old")
    with (tmp_path / "a").open() as reader:
        threading.Timer(0.2, reader.close).start()
        files.write_text(tmp_path / "a", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]
