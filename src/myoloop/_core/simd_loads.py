"""Bring stretches of a signal's channels side by side, into a tile of ``Vector``."""

from myoloop._core.arrays import Signal
from myoloop._core.jit import inline
from myoloop._core.simd import (
    WIDTH,
    Numbers,
    Rows,
    address_of,
    at,
    lane_numbers,
    load,
    scalars,
    splat,
    where,
)


@inline
def _run_end(starts: Numbers, first: int, used: int) -> int:
    """The first lane after ``first`` that does not follow on in memory."""
    stop = first + 1
    while stop < used and starts[stop] == starts[stop - 1] + 1:
        stop += 1
    return stop


@inline
def load_tile(signal: Signal, row: int, starts: Numbers, used: int, n: int, tile: Rows) -> None:
    """Fill ``n`` rows. Lane ``k < used`` begins ``starts[k]`` numbers into the signal's ``row``.

    ``starts`` ascend. The other lanes get arbitrary values.
    """
    stride = signal.shape[1]
    samples = at(address_of(signal), row * stride)
    # A vector reaches up to WIDTH numbers to either side, so the signal's ends go number by number.
    before, after = row * stride + starts[0], signal.size - row * stride - starts[used - 1]
    head = 0 if before >= WIDTH else min(n, (WIDTH - before + stride - 1) // stride)
    tail = n if after >= n * stride + WIDTH else min(n, max(head, (after - WIDTH) // stride))
    for low, high in ((0, head), (tail, n)):
        for t in range(low, high):
            tile[t] = splat(0.0)
            for lane in range(used):
                scalars(tile)[t * WIDTH + lane] = samples[starts[lane] + t * stride]
    first = _run_end(starts, 0, used) % used
    left, right = at(samples, starts[0]), at(samples, starts[first] - first)
    later = lane_numbers() >= first
    for t in range(head, tail):
        tile[t] = where(later, load(at(right, t * stride)), load(at(left, t * stride)))
    first = _run_end(starts, first, used)
    while first < used:
        right, later = at(samples, starts[first] - first), lane_numbers() >= first
        for t in range(head, tail):
            tile[t] = where(later, load(at(right, t * stride)), tile[t])
        first = _run_end(starts, first, used)
