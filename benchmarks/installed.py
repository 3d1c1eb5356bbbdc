"""The main job from a wheel and from a git URL, in a new venv outside the checkout, with no extras.

Usage: MYOLOOP_DATA=... python -m benchmarks.installed [--subjects 1 2]

The git URL installs what is committed. Both sources share the venv, to install the rest only once.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.corpora import data_folder

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--subjects", nargs="+", default=["1"], help="of 3DC (default: 1)")
    subjects = parser.parse_args().subjects
    data_folder()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        programs = scratch / "venv" / "bin"
        pip = (programs / "python", "-m", "pip", "--quiet", "--disable-pip-version-check")
        run(scratch, sys.executable, "-m", "venv", "venv")
        run(scratch, *pip, "wheel", "--no-deps", "--wheel-dir", scratch, ROOT)
        for source in (*scratch.glob("*.whl"), f"git+{ROOT.as_uri()}"):
            print(f"\n# From {source}", flush=True)
            run(scratch, *pip, "install", "-c", ROOT / "constraints.txt", source)
            job = ("benchmarks.main_job", "--bin", programs, "--subjects", *subjects)
            run(ROOT, sys.executable, "-m", *job)
            run(scratch, *pip, "uninstall", "--yes", "myoloop")


def run(folder: Path, *command: str | Path) -> None:
    subprocess.run(command, cwd=folder, check=True)


if __name__ == "__main__":
    main()
