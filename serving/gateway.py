"""An example gateway: samples from standard input, movements to a hand or a game.

    your-amplifier | python serving/gateway.py --subject 7 --udp

Each input line is one instant: a number per channel, split by commas, semicolons, tabs or spaces.
With ``--udp``, each decision is also sent as one of LibEMG's text lines. However the gateway ends,
the last of them is a hold. If the service needs a key, put it in ``MYOLOOP_KEY``.
"""

import argparse
import math
import queue
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing, nullcontext

from myoloop import Client, MyoloopError
from myoloop.client import LiveStream, exit_on_signals, libemg

SILENCE_S = 0.25
WARNINGS_IN_A_ROW = 3

Row = list[float]


class Hand:
    """Where decisions go. Put your own device's commands in ``move``."""

    def __init__(self, lines: libemg.Lines, udp: libemg.Sender | None) -> None:
        self._classes, self._udp = lines.classes, udp
        self._shown = ""

    def move(self, label: str | None, speed: float, reason: str | None = None) -> None:
        if label is not None and label not in self._classes:
            label, reason = None, f"{label} has no class index"
        if self._udp:
            self._udp.send(label, speed)
        shown = f"hold still: {reason}" if label is None else label
        if shown != self._shown:
            self._shown = shown
            print(shown, flush=True)  # last, because it fails when the terminal has closed

    def close(self) -> None:
        self.move(None, 0.0, "the gateway has stopped")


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
    libemg.add_options(parser)
    parser.add_argument("--sample-rate", type=float, metavar="HZ", help="to enrol a new subject")
    parser.add_argument("--n-channels", type=int, metavar="N", help="to enrol a new subject")
    parser.add_argument(
        "--patience",
        type=float,
        default=SILENCE_S,
        metavar="S",
        help=f"hold still after this long without samples or a reply (default: {SILENCE_S})",
    )
    args = parser.parse_args()
    if args.sample_rate and not args.classes:
        parser.error("a new subject has no labels yet, so give them with --classes")
    sys.stdout.reconfigure(errors="backslashreplace")  # a label in a script that the terminal lacks
    try:
        with (
            exit_on_signals(sigterm_status=0),  # so that the hand is told to stop
            Client(args.url, ca_file=args.ca_file) as client,
            client.stream(
                args.subject,
                patience_s=args.patience,
                sample_rate_hz=args.sample_rate,
                n_channels=args.n_channels,
            ) as stream,
        ):
            subject = stream.subject
            lines = libemg.chosen_lines(args, subject)
            print(f"Reading {subject.n_channels} channels at {subject.sample_rate_hz:g} Hz.")
            print(f"Class indices: {lines.classes}", flush=True)
            longest_gap_s = 2 * args.patience + subject.step_samples / subject.sample_rate_hz
            udp = libemg.Sender(lines, args.udp, longest_gap_s) if args.udp else None
            with udp or nullcontext(), closing(Hand(lines, udp)) as hand:
                relay(stream, hand, args.patience)
    except (MyoloopError, OSError) as error:
        sys.exit(f"gateway: error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
