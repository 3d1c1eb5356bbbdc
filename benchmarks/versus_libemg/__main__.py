"""``python -m benchmarks.versus_libemg``. Exits with 1 when a "must" is missed."""

import argparse
import sys
from contextlib import closing

from benchmarks.versus_libemg import accuracy, speed, values
from benchmarks.versus_libemg.peer import Peer
from benchmarks.versus_libemg.table import print_summary
from myoloop import MyoloopError

PARTS = ("values", "batch", "single", "decision", "grid", "accuracy")


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.versus_libemg",
        description="Compare myoloop with LibEMG. MYOLOOP_DATA names the folder of recordings, "
        "and LIBEMG_PYTHON the interpreter that has LibEMG (default .venv-libemg/bin/python).",
    )
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS, help="default: all")
    parser.add_argument("--rounds", type=int, default=9, help="timing rounds for each side")
    parser.add_argument("--sets", nargs="+", choices=accuracy.SETS, default=accuracy.SETS)
    parser.add_argument("--subjects", type=int, metavar="N", help="score only the first N of a set")
    parser.add_argument("--peer-only", action="store_true", help="score LibEMG's accuracy alone")
    args = parser.parse_args()
    if args.rounds < 1 or (args.subjects is not None and args.subjects < 1):
        parser.error("--rounds and --subjects must be at least 1")
    try:
        with closing(Peer()) as peer:
            parts = {
                "values": lambda: values.compare(peer),
                "batch": lambda: speed.groups(peer, args.rounds),
                "single": lambda: speed.single_features(peer, args.rounds),
                "decision": lambda: speed.decisions(peer, args.rounds),
                "grid": lambda: speed.grid(args.rounds),
                "accuracy": lambda: accuracy.compare(
                    peer, args.sets, args.subjects, args.peer_only
                ),
            }
            rows = [row for part in args.parts for row in parts[part]()]
    except MyoloopError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print_summary(rows)
    return int(any(row.result < row.must for row in rows))


if __name__ == "__main__":
    sys.exit(main())
