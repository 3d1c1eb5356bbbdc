"""``myoloop serve``."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        help="address to listen on (default: 127.0.0.1). Other machines need a key.",
    )
    parser.add_argument("--port", type=int, default=3000, help="default: 3000")
    parser.add_argument("--workers", type=int, default=1, help="serving processes (default: 1)")
    parser.add_argument("--tls-cert", type=Path, metavar="PEM", help="serve HTTPS and WSS")
    parser.add_argument("--tls-key", type=Path, metavar="PEM", help="the certificate's key")


def run(args: Namespace) -> int:
    from myoloop.project.folder import find_project
    from myoloop.service.server import ServerSettings, serve

    settings = ServerSettings(args.host, args.port, args.workers, args.tls_cert, args.tls_key)
    return serve(find_project(), settings)
