"""``myoloop datasets``: list the studies' public recordings, or download a set."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from myoloop.studies.datasets import DATASETS, dataset_folder, download, how_to_obtain, is_present


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="the set to download; leave it out for a list")
    parser.add_argument(
        "--to", type=Path, metavar="DIR", help="default: the folder in which the studies look"
    )
    parser.add_argument(
        "--from",
        dest="source",
        metavar="URL_OR_FILE",
        help="a mirror, or a copy of the zip archive, in place of the public address",
    )


def run(args: Namespace) -> None:
    if args.name is None:
        for name, dataset in DATASETS.items():
            state = f"In {dataset_folder(name)}" if is_present(name) else how_to_obtain(name)
            print(f"{name}: {dataset.summary}\n  {state}")
        return
    usual = dataset_folder(args.name)
    folder, dataset = args.to or usual, DATASETS[args.name]
    if dataset.members and not args.source and all((folder / m).exists() for m in dataset.members):
        print(f"{args.name} is already in {folder}")
        return
    files = download(args.name, folder, args.source)
    print(f"Saved {len(files)} files in {folder}. Please cite {dataset.source}.")
