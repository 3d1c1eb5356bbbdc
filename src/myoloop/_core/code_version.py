"""Checksums of myoloop's own source, for results that must be made again when the code changes."""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE_FOLDER = Path(__file__).resolve().parents[1]

_IMPORT = re.compile(rb"^[ \t]*from myoloop([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def code_version(*paths: Path, without: tuple[str, ...] = ()) -> str:
    """A checksum of these files or folders of the package, and of every module that they import.

    It is the same wherever the package is installed, and whichever line ends a checkout has. A
    module that is imported by a computed name is not found, so give its folder. Imports are not
    followed into the files and folders in ``without``, which are relative to the package.
    """
    waiting = [file for path in paths for file in _files(path.resolve())]
    found: dict[str, bytes] = {}
    while waiting:
        file = waiting.pop()
        name = file.relative_to(PACKAGE_FOLDER).as_posix()
        if name not in found and not any(f"{name}/".startswith(f"{skip}/") for skip in without):
            found[name], imported = _read(file)
            waiting += imported
    return hashlib.sha256(repr(sorted(found.items())).encode()).hexdigest()[:16]


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return [file for file in path.rglob("*") if file.is_file() and "__pycache__" not in file.parts]


@cache
def _read(file: Path) -> tuple[bytes, tuple[Path, ...]]:
    """The file's checksum, and the modules that it imports."""
    text = file.read_bytes().replace(b"\r\n", b"\n")
    imported: set[Path | None] = set()
    for parent, names in _IMPORT.findall(text):
        folder = PACKAGE_FOLDER.joinpath(*parent.decode().split("."))
        words = re.findall(r"\w+", re.sub(r"#.*| as \w+", "", names.decode()))
        # The top package only names the public interface, which the importer does not run.
        outer = _module(folder) if parent else None
        imported |= {_module(folder / word) or outer for word in words}
    return hashlib.sha256(text).digest(), tuple(filter(None, imported))


def _module(stem: Path) -> Path | None:
    """Letter case counts on every file system: ``MLP`` is a class, and ``mlp`` a module."""
    if stem.name != stem.name.lower():
        return None
    return next(filter(Path.is_file, (stem.with_suffix(".py"), stem / "__init__.py")), None)
