"""Arithmetic on ``Vector`` that kernels share. All of it stays finite at zero."""

import math

from myoloop._core.jit import inline
from myoloop._core.simd import (
    Rows,
    Vector,
    exponent,
    floor,
    mantissa,
    maximum,
    minimum,
    power_of_two,
    splat,
    where,
)

TINY = 2.0**-120
"""Stands for zero. It is at the end of float32's range, so no unit of measurement comes near it."""
LN2 = math.log(2)


@inline
def ratio(top: Vector, bottom: Vector) -> Vector:
    """``top / bottom`` for a positive ``bottom``, else 0."""
    return where(bottom > TINY, top / bottom, 0.0)


@inline
def log(value: Vector) -> Vector:
    """Natural logarithm of ``max(value, TINY)``, by the series for artanh."""
    value = maximum(TINY, value)
    power, near_one = exponent(value), mantissa(value)
    z = (near_one - 1.0) / (near_one + 1.0)
    z2 = z * z
    return power * LN2 + z * (2.0 + z2 * (2 / 3 + z2 * (2 / 5 + z2 * (2 / 7 + z2 * (2 / 9)))))


@inline
def exp(value: Vector) -> Vector:
    """Exponential, with ``value`` held within float32's range."""
    value = minimum(maximum(value, -87.0), 87.0)
    power = floor(value * (1 / LN2) + 0.5)
    r = value - power * LN2
    tail = 1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720)))
    return power_of_two(power) * (1.0 + r * (1.0 + r * (0.5 + r * tail)))


@inline
def sum_of_squares(x: Rows, n: int) -> Vector:
    a = b = c = d = splat(0.0)  # four sums, so that no addition waits for the one before
    for t in range(0, n - 3, 4):
        a, b = a + x[t] * x[t], b + x[t + 1] * x[t + 1]
        c, d = c + x[t + 2] * x[t + 2], d + x[t + 3] * x[t + 3]
    for t in range(n & -4, n):
        a += x[t] * x[t]
    return (a + b) + (c + d)


@inline
def mean_rise(x: Rows, n: int) -> Vector:
    """The mean less the first sample: exact for a flat window, and precise beside an offset."""
    origin, a, b = x[0], splat(0.0), splat(0.0)
    for t in range(n & 1, n, 2):
        a, b = a + (x[t] - origin), b + (x[t + 1] - origin)
    return (a + b) / n


@inline
def centre(x: Rows, n: int, out: Rows) -> None:
    """Write ``x`` less its mean to ``out``, which may be ``x``."""
    origin, rise = x[0], mean_rise(x, n)
    for t in range(n):
        out[t] = (x[t] - origin) - rise


@inline
def differentiate(x: Rows, n: int, order: int) -> int:
    """Replace ``x`` with its ``order``-th difference. Returns the new length."""
    for done in range(order):
        for t in range(n - done - 1):
            x[t] = x[t + 1] - x[t]
    return n - order
