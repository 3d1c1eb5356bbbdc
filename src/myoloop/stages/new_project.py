"""Make a project folder: recordings under DVC, the pipeline, and its settings."""

import logging
import os
import shutil
import subprocess
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

from tqdm import tqdm

from myoloop._core.errors import MyoloopError
from myoloop._core.files import write_text
from myoloop.project.folder import Project
from myoloop.project.params import Params
from myoloop.project.template import render_params

_IGNORED = "/.myoloop/\n/recordings\n/data/\n/models/\n/reports/\n/dvc_plots/\n"
_TRACKED = (
    ".dvc/config",
    ".dvc/.gitignore",
    ".dvc/run-myoloop",
    ".dvc/run-myoloop.cmd",
    ".dvcignore",
    ".gitattributes",
    ".gitignore",
    "dvc.yaml",
    "params.yaml",
    "recordings.dvc",
)


def check_vacant(project: Project, recordings: Path) -> None:
    """Refuse a folder in which the project or its pipeline would overwrite something."""
    if project.root.exists() and not project.root.is_dir():
        raise MyoloopError(f"{project.root} is a file. Name a new or empty folder.")
    taken = {".dvc", ".myoloop", "dvc.yaml", "params.yaml", "recordings.dvc"}
    taken |= {"data", "models", "reports"}
    if recordings.resolve() != project.recordings_dir.resolve():
        taken.add("recordings")
    if found := sorted(name for name in taken if (project.root / name).exists()):
        raise MyoloopError(
            f"{project.root} already has {', '.join(found)}. Name a new or empty folder."
        )


def create_project(project: Project, params: Params, source: Path, paths: Iterable[Path]) -> None:
    """Copy ``paths`` from ``source``, and write the rest. A failure leaves nothing."""
    root = project.root
    before = set(root.iterdir()) if root.exists() else None
    root.mkdir(parents=True, exist_ok=True)
    try:
        if source.resolve() != project.recordings_dir.resolve():
            for path in tqdm(sorted(paths), "Copying", unit="file", delay=2, leave=False):
                # An inherited BIDS side file may lie above ``source``. It applies from the top too.
                way = Path(os.path.relpath(path, source))
                copy = project.recordings_dir / (path.name if way.parts[0] == ".." else way)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)
        _version(project, params)
    except BaseException:
        for path in [root] if before is None else set(root.iterdir()) - before:
            shutil.rmtree(path, ignore_errors=True) if path.is_dir() else path.unlink()
        raise


def template(name: str) -> str:
    """One of the files that every project starts with."""
    return (files("myoloop.stages") / "template" / name).read_text("utf-8")


def _version(project: Project, params: Params) -> None:
    from dvc.exceptions import DvcException
    from dvc.repo import Repo

    root = project.root
    with_git = shutil.which("git") is not None
    new_repository = with_git and not (root / ".git").exists()
    if new_repository:
        _git(root, "init")
    for name, lines in ((".gitignore", _IGNORED), (".gitattributes", template("gitattributes"))):
        own = f"{(root / name).read_text('utf-8')}\n" if (root / name).exists() else ""
        write_text(root / name, own + lines)
    logging.getLogger("dvc").setLevel(logging.ERROR)
    try:
        Repo.init(str(root), no_scm=not with_git).close()
        write_text(
            root / ".dvc/config", template("config") + "    no_scm = true\n" * (not with_git)
        )
        with Repo(str(root)) as repo:
            repo.add(str(project.recordings_dir))
    except DvcException as error:
        raise MyoloopError(f"DVC could not set up {root}: {error}") from error
    for name in ("run-myoloop", "run-myoloop.cmd"):
        write_text(root / ".dvc" / name, template(name))
    (root / ".dvc/run-myoloop").chmod(0o755)
    write_text(root / "dvc.yaml", template("dvc.yaml"))
    write_text(project.params_file, render_params(params))
    if new_repository:  # so that the first runs in MLflow have a commit to name
        _git(root, "add", "--force", "--", *_TRACKED)
        _git(root, "update-index", "--chmod=+x", ".dvc/run-myoloop")  # Windows has no such bit
        named = _git(root, "var", "GIT_COMMITTER_IDENT", check=False)
        identity = (
            () if named else ("-c", "user.name=myoloop", "-c", "user.email=myoloop@localhost")
        )
        _git(root, *identity, "commit", "--message", "Start a myoloop project", check=False)


def _git(root: Path, *arguments: str, check: bool = True) -> bool:
    done = subprocess.run(
        ["git", *arguments], cwd=root, capture_output=True, encoding="utf-8", errors="replace"
    )
    if check and done.returncode:
        raise MyoloopError(f"git {arguments[0]} failed in {root}: {done.stderr.strip()}")
    return done.returncode == 0
