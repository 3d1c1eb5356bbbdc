"""Four sums over a window, sharing the work that overlapping windows have in common.

A window's terms are summed in blocks of one step, and then the blocks are added. The next window
takes over all of them but the first. A block's sum is the same whether it was taken over or not.
"""

from collections.abc import Callable, Mapping

from myoloop._core.jit import inline
from myoloop._core.simd import Numbers, Rows, Vector, at, scalars, splat
from myoloop.features.definition import PerChannel, Setup

Sums = tuple[Vector, Vector, Vector, Vector]
AddTerm = Callable[[Sums, Vector, Vector, Vector, Vector], Sums]
"""``add(sums, value, last, rise, slope)``: a sample, the one before, and the change up to each."""

_SHORTEST_BLOCK = 8


def plan_running(
    setup: Setup, kernel: Callable[..., None], picks: Mapping[str, int], results: int
) -> PerChannel:
    """For a kernel that passes its constants, and ``out`` after ``results`` rows, to the sums."""
    terms, step = setup.windowing.length - 2, setup.windowing.step
    blocks, rest = divmod(terms, step) if step >= _SHORTEST_BLOCK else (0, terms)
    constants = (blocks, step if blocks else 0, rest)
    return PerChannel(kernel, picks, results + 1 + 4 * (blocks + 1), 0, constants)


@inline
def _add_terms(add: AddTerm, origin: float, x: Rows, count: int, block: Rows) -> None:
    sums = block[0], block[1], block[2] + origin, block[3] + origin
    last, slope = x[1], x[1] - x[0]
    for t in range(2, count + 1, 2):  # two at a time, which saves moving registers
        value, following = x[t], x[t + 1]
        rise = value - last
        sums = add(sums, value, last, rise, slope)
        last, slope = following, following - value
        sums = add(sums, following, value, slope, rise)
    if count & 1:
        sums = add(sums, x[count + 1], last, x[count + 1] - last, slope)
    block[0], block[1], block[2], block[3] = sums[0], sums[1], sums[2] - origin, sums[3] - origin


@inline
def running_sums(add: AddTerm, origin: float, x: Rows, constants: Numbers, state: Rows) -> Sums:
    """The sums of the terms of every sample but the first two.

    ``add`` sees the third and the fourth sum raised by ``origin``.
    """
    whole, step, rest = int(constants[0]), int(constants[1]), int(constants[2])
    blocks, first, done = at(state, 1), 0, 0
    if whole and scalars(state)[0]:
        for row in range(4 * whole):
            blocks[row] = blocks[row + 4]
        first, done = whole - 1, rest
    state[0] = splat(1.0)
    for k in range(first, whole + 1):
        block = at(blocks, 4 * k)
        if not done:
            block[0] = block[1] = block[2] = block[3] = splat(0.0)
        count = (step if k < whole else rest) - done
        _add_terms(add, origin, at(x, k * step + done), count, block)
        done = 0
    a, b, c, d = blocks[0], blocks[1], blocks[2], blocks[3]
    for row in range(4, 4 * whole + 1, 4):
        a, b, c, d = a + blocks[row], b + blocks[row + 1], c + blocks[row + 2], d + blocks[row + 3]
    return a, b, c, d
