"""``myoloop ui``: the MLflow UI on this project's runs and models."""

import argparse

from myoloop.project.folder import find_project


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=5000, help="on 127.0.0.1 (default: 5000)")


def run(args: argparse.Namespace) -> None:
    from myoloop.registry.ui import serve_ui

    serve_ui(find_project(), args.port)
