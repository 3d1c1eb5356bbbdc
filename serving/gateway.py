"""An example gateway: samples from standard input, movements to a hand or a game.

    your-amplifier | python serving/gateway.py --subject 7 --udp

Each input line is one instant: a number per channel, split by commas, semicolons, tabs or spaces.
With ``--udp``, each decision is also sent as LibEMG's text line, ``<class index> <speed>``, in
which the index -1 means "hold still". If the service needs a key, put it in ``MYOLOOP_KEY``.
"""

import argparse
import math
import queue
import signal
import socket
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing

from myoloop import Client, MyoloopError
from myoloop.client import LiveStream

LIBEMG_PORT = 12346
SILENCE_S = 0.25
WARNINGS_IN_A_ROW = 3

Row = list[float]


class Hand:
    """Where decisions go. Put your own device's commands in ``move``."""

    def __init__(self, classes: dict[str, int], udp_port: int | None) -> None:
        self._classes, self._udp_port = classes, udp_port
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._shown = ""

    def move(self, label: str | None, speed: float, reason: str | None = None) -> None:
        if label is not None and label not in self._classes:
            label, reason = None, f"{label} has no class index"
        if self._udp_port:
            line = "-1 0.0\n" if label is None else f"{self._classes[label]} {speed:.4f}\n"
            self._socket.sendto(line.encode(), ("127.0.0.1", self._udp_port))
        shown = f"hold still: {reason}" if label is None else label
        if shown != self._shown:
            self._shown = shown
            print(shown, flush=True)

    def close(self) -> None:
        with self._socket:
            self.move(None, 0.0, "the gateway has stopped")


def class_indices(labels: Sequence[str], order: Sequence[str] | None) -> dict[str, int]:
    """Labels that are whole numbers are their own index, as in LibEMG's data sets."""
    if labels and (unknown := set(order or ()) - set(labels)):
        raise MyoloopError(f"--classes has {sorted(unknown)}, but the labels are {list(labels)}")
    if order is None and all(label.isdecimal() for label in labels):
        return {label: int(label) for label in labels}
    return {label: index for index, label in enumerate(order or labels)}


def read_row(line: str, n_channels: int) -> Row:
    """One kind of separator per line, or ``0,5;0,3`` would pass for four channels."""
    separator = next((each for each in ";,\t" if each in line), None)
    cells = [cell.strip().strip('"') for cell in line.split(separator)]
    if len(cells) == n_channels + 1 and not cells[-1]:
        cells.pop()
    if len(cells) != n_channels:
        raise ValueError(f"found {len(cells)} values")
    return [float(cell or "nan") for cell in cells]


def read_rows(lines: Iterable[str], n_channels: int) -> Iterator[Row]:
    """Lines before the first row are a header. A garbled one after it is a lost instant."""
    has_begun, n_garbled = False, 0
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            row = read_row(line, n_channels)
        except ValueError as error:
            n_garbled += 1
            if n_garbled <= WARNINGS_IN_A_ROW:
                expected = f"expected {n_channels} numbers in UTF-8, with a decimal point"
                print(f"gateway: line {number}: {expected}: {error!s:.80}", file=sys.stderr)
            if has_begun:
                yield [math.nan] * n_channels
        else:
            has_begun, n_garbled = True, 0
            yield row


def arrivals(n_channels: int, step: int, silence_s: float) -> Iterator[list[Row]]:
    """All rows that are waiting, once they fill a step. No rows means that the input is silent."""
    waiting: queue.SimpleQueue[Row | None] = queue.SimpleQueue()

    def read() -> None:
        try:
            with open(0, encoding="utf-8-sig", errors="replace", closefd=False) as lines:
                for row in read_rows(lines, n_channels):
                    waiting.put(row)
        finally:
            waiting.put(None)

    threading.Thread(target=read, daemon=True).start()
    rows: list[Row] = []
    while True:
        try:
            row = waiting.get(timeout=silence_s)
        except queue.Empty:
            yield []
            continue
        if row is None:
            return
        rows.append(row)
        if len(rows) >= step and waiting.empty():
            yield rows
            rows = []


def relay(stream: LiveStream, hand: Hand, silence_s: float) -> None:
    for rows in arrivals(stream.subject.n_channels, stream.subject.step_samples, silence_s):
        if not rows:
            hand.move(None, 0.0, "no samples are arriving")
        for decision in stream.push(rows)[-1:]:  # after a backlog, all but the newest are stale
            hand.move(decision.label, decision.speed, stream.outage or decision.reason)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--subject", required=True)
    parser.add_argument("--url", help="default: MYOLOOP_URL, or http://127.0.0.1:3000")
    parser.add_argument("--ca-file", metavar="PEM", help="the certificates to trust")
    parser.add_argument(
        "--udp",
        nargs="?",
        type=int,
        const=LIBEMG_PORT,
        metavar="PORT",
        help=f"send LibEMG's line to this port of 127.0.0.1 (default: {LIBEMG_PORT})",
    )
    parser.add_argument("--sample-rate", type=float, metavar="HZ", help="to enrol a new subject")
    parser.add_argument("--n-channels", type=int, metavar="N", help="to enrol a new subject")
    parser.add_argument("--classes", nargs="+", metavar="LABEL", help="labels, from index 0 up")
    parser.add_argument(
        "--patience",
        type=float,
        default=SILENCE_S,
        metavar="S",
        help=f"hold still after this long without samples or a reply (default: {SILENCE_S})",
    )
    args = parser.parse_args()
    if args.udp is not None and not 0 < args.udp < 65536:
        parser.error(f"--udp must be a port from 1 to 65535, got {args.udp}")
    if args.sample_rate and not args.classes:
        parser.error("a new subject has no labels yet, so give them with --classes")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # so that the hand is told to stop
    try:
        with (
            Client(args.url, ca_file=args.ca_file) as client,
            client.stream(
                args.subject,
                patience_s=args.patience,
                sample_rate_hz=args.sample_rate,
                n_channels=args.n_channels,
            ) as stream,
        ):
            subject = stream.subject
            classes = class_indices(subject.labels, args.classes)
            print(f"Reading {subject.n_channels} channels at {subject.sample_rate_hz:g} Hz.")
            print(f"Class indices: {classes}", flush=True)
            with closing(Hand(classes, args.udp)) as hand:
                relay(stream, hand, args.patience)
    except MyoloopError as error:
        sys.exit(f"gateway: error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
