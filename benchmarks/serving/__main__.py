"""``python -m benchmarks.serving``. Exits with 1 when a "must" is missed."""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.serving import footprint, roundtrip, streams
from benchmarks.serving.clinic import open_clinic

PARTS = ("roundtrip", "streams", "footprint")


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.serving",
        description="Measure the service on 127.0.0.1. The signal is real if MYOLOOP_DATA names "
        "the folder of recordings, and simulated otherwise.",
    )
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS, help="default: all")
    parser.add_argument("--subjects", type=int, help="default: 100, or 1 for round trips alone")
    parser.add_argument("--rounds", type=int, default=60, help="turns of 50 round trips each")
    parser.add_argument("--streams", type=int, nargs="+", default=[100, 250], metavar="N")
    parser.add_argument("--seconds", type=float, default=20, help="for each number of streams")
    args = parser.parse_args()
    n_subjects = args.subjects or (1 if set(args.parts) == {"roundtrip"} else 100)
    if min(n_subjects, args.rounds, args.seconds, *args.streams) < 1:
        parser.error("every number must be at least 1")
    with tempfile.TemporaryDirectory(prefix="myoloop-bench-") as scratch:
        clinic, met = open_clinic(Path(scratch), n_subjects), True
        parts = {
            "roundtrip": lambda: roundtrip.measure(clinic, args.rounds),
            "streams": lambda: streams.measure(clinic, args.streams, args.seconds),
            "footprint": lambda: footprint.measure(clinic),
        }
        for part in filter(args.parts.__contains__, PARTS):
            met &= parts[part]()
            clinic.forget_service_state()
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
