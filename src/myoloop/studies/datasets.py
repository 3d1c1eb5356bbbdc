"""The public recordings that the studies run on by default: where they are, and how to get them."""

import os
import tempfile
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO, Any

from myoloop._core.errors import MyoloopError, unknown_name
from myoloop._core.files import atomic_file

MAX_BYTES = 200 * 2**20
"""Of a download, and of each file in it."""


@dataclass(frozen=True)
class Dataset:
    """``ingest`` is how to read it. With a ``url``, ``members`` are the archive's files to keep."""

    summary: str
    source: str
    ingest: dict[str, Any] = field(default_factory=lambda: {"pattern": "{subject}.mat"})
    url: str | None = None
    members: tuple[str, ...] = ()


_BIOPATREC = "Ortiz-Catalan et al. 2013, the data repository of github.com/biopatrec/biopatrec"
DATASETS = {
    "uci-basic-hand": Dataset(
        "5 people, 2 channels, 6 grasps",
        "Sapsanis et al. 2013, data set 313 of the UCI Machine Learning Repository",
        {"pattern": "{subject}.mat", "sample_rate_hz": 500},
        url="https://archive.ics.uci.edu/static/public/313/semg+for+basic+hand+movements.zip",
        members=("female_1.mat", "female_2.mat", "female_3.mat", "male_1.mat", "male_2.mat"),
    ),
    "uci-lower-limb": Dataset(
        "4 thigh channels and the knee angle, seated",
        "Sanchez and Sotelo 2014, data set 278 of the UCI Machine Learning Repository",
        {"pattern": "{subject}Nsen.txt"},
    ),
    "biopatrec-forearm": Dataset("4 forearm channels, 10 movements", _BIOPATREC),
    "biopatrec-lower-limb": Dataset("8 leg channels, 8 movements", _BIOPATREC),
    "3dc": Dataset(
        "10 forearm channels, 10 movements and rest",
        "Côté-Allard et al. 2019, github.com/LibEMG/3DCDataset",
        {
            "pattern": "Participant{subject}/{session}/EMG/"
            "3dc_EMG_gesture_{repetition}_{label}.txt*",
            "sample_rate_hz": 1000,
            "rest_label": "0",
            "holdout": {"session": ["test"]},
        },
    ),
}


def dataset_folder(name: str) -> Path:
    """Where a data set is kept: under ``MYOLOOP_DATA``, or else in the user's data folder."""
    if name not in DATASETS:
        raise unknown_name("data set", name, DATASETS)
    home = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    return Path(os.environ.get("MYOLOOP_DATA") or home / "myoloop") / name


def is_present(name: str) -> bool:
    """Whether the data set's folder holds anything."""
    return any(dataset_folder(name).glob("[!.]*"))


def how_to_obtain(name: str) -> str:
    """One sentence for someone who lacks the data set."""
    dataset, folder = DATASETS[name], dataset_folder(name)
    if dataset.url:
        return f"Run `myoloop datasets {name}` to download it to {folder} ({dataset.source})."
    return (
        f"Obtain it from {dataset.source}, and put it in {folder}, with files named like "
        f"{dataset.ingest['pattern']}."
    )


def download(name: str, folder: Path, source: str | None = None) -> list[Path]:
    """Fetch a data set from ``source``, a web address or a saved archive, into ``folder``.

    Nothing is written unless the whole archive is sound, and other files there are left alone.
    """
    dataset = DATASETS[name]
    if dataset.url is None:
        raise MyoloopError(f"{name} cannot be downloaded by myoloop. {how_to_obtain(name)}")
    source = source or dataset.url
    remote = source.lower().startswith(("http://", "https://"))
    with tempfile.TemporaryFile() if remote else Path(source).open("rb") as archive:
        if remote:
            _fetch(source, archive)
        try:
            contents = _unpack(archive, dataset.members)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise MyoloopError(f"{source} is not a sound zip archive: {error}") from None
    if missing := [member for member in dataset.members if member not in contents]:
        raise MyoloopError(f"{source} is not {name}: it lacks {', '.join(missing)}")
    for member in dataset.members:
        with atomic_file(folder / member) as file:
            file.write(contents[member])
    return [folder / member for member in dataset.members]


def _fetch(url: str, target: IO[bytes]) -> None:
    import httpx
    from tqdm import tqdm

    try:
        with httpx.stream("GET", url, follow_redirects=True, timeout=30) as response:
            if not response.is_success:
                raise MyoloopError(f"{url} answered {response.status_code}", "download_failed")
            with tqdm(desc="download", unit="B", unit_scale=True, disable=None) as progress:
                for chunk in response.iter_bytes():
                    progress.update(target.write(chunk))
                    _check_size(url, target.tell())
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise MyoloopError(
            f"cannot download {url}: {error}. Save it with a browser, and pass the file to --from.",
            "download_failed",
        ) from None


def _unpack(archive: IO[bytes], members: tuple[str, ...]) -> dict[str, bytes]:
    """The wanted files by bare name. The archive's own paths are never used."""
    contents = {}
    with zipfile.ZipFile(archive) as opened:
        for entry in opened.infolist():
            name = PurePosixPath(entry.filename).name
            if name in members and name not in contents:
                _check_size(entry.filename, entry.file_size)
                contents[name] = opened.read(entry)
    return contents


def _check_size(what: str, size: int) -> None:
    if size > MAX_BYTES:
        raise MyoloopError(f"{what} is over the limit of {MAX_BYTES // 2**20} MB", "too_large")
