"""The logarithm of a small positive definite matrix, without an eigendecomposition.

``log(x)`` is an integral of ``1 / (x + s)`` over ``s``, so the logarithm of a matrix is close to a
weighted sum of the inverses of ``matrix + s``. Each lane inverts one of them. That takes a fixed
number of steps, and a small part of the time that LAPACK needs for a matrix of this size.
"""

import math

import numpy as np

from myoloop._core.arrays import FloatArray
from myoloop._core.jit import inline
from myoloop._core.simd import WIDTH, Rows, address_of, at, load, maximum, scalars, splat
from myoloop._core.simd_math import TINY

SMALLEST = 5e-6
"""The least eigenvalue, as a share of the trace, whose logarithm is exact. Lower ones level off."""


def _fit_fractions() -> tuple[FloatArray, FloatArray, float]:
    """Shifts, weights and a constant with ``log(x) = constant - sum(weights / (x + shifts))``."""
    shifts, x = np.geomspace(1e-6, 10, 2 * WIDTH), np.geomspace(SMALLEST, 1, 200)
    basis = np.column_stack([-shifts / (x[:, None] + shifts), np.ones_like(x)])
    fit = np.linalg.lstsq(basis, np.log(x))[0]
    return shifts.astype(np.float32), (fit[:-1] * shifts).astype(np.float32), float(fit[-1])


_SHIFTS, _WEIGHTS, _CONSTANT = _fit_fractions()


@inline
def work_rows(size: int) -> int:
    return 2 + size * (size + 3)


@inline
def _negative_inverses(upper: Rows, size: int, shifts: Rows, column: Rows) -> None:
    """The sweep operator on a packed upper triangle, with two rows of lanes for each entry."""
    for pivot in range(size):
        entry = at(upper, 2 * pivot)
        for i in range(size):
            column[2 * i], column[2 * i + 1] = entry[0], entry[1]
            entry = at(entry, 2 * (size - 1 - i) if i < pivot else 2)
        # A pivot is never below its shift, unless by rounding.
        first = 1.0 / maximum(column[2 * pivot], shifts[0])
        second = 1.0 / maximum(column[2 * pivot + 1], shifts[1])
        entry = upper
        for i in range(size):
            a, b = column[2 * i] * first, column[2 * i + 1] * second
            if i == pivot:
                for j in range(i + 1, size):
                    entry[2 * (j - i)] = column[2 * j] * first
                    entry[2 * (j - i) + 1] = column[2 * j + 1] * second
                entry[0], entry[1] = -first, -second
            else:
                for j in range(i, size):
                    entry[2 * (j - i)] -= a * column[2 * j]
                    entry[2 * (j - i) + 1] -= b * column[2 * j + 1]
                if i < pivot:
                    entry[2 * (pivot - i)], entry[2 * (pivot - i) + 1] = a, b
            entry = at(entry, 2 * (size - i))


@inline
def log_upper_triangle(matrix: FloatArray, work: Rows, out: FloatArray) -> None:
    """Write the logarithm's upper triangle, row by row, to the start of ``out``."""
    size, trace = len(matrix), 0.0
    for i in range(size):
        trace += matrix[i, i]
    trace = max(trace, TINY)
    shifts, column, upper = work, at(work, 2), at(work, 2 + 2 * size)
    shifts[0], shifts[1] = load(address_of(_SHIFTS)), load(at(address_of(_SHIFTS), WIDTH))
    entry, scale = upper, 1 / trace
    for i in range(size):
        for j in range(size - i):
            entry[2 * j] = entry[2 * j + 1] = splat(matrix[i, i + j] * scale)
        entry[0], entry[1] = entry[0] + shifts[0], entry[1] + shifts[1]
        entry = at(entry, 2 * (size - i))
    _negative_inverses(upper, size, shifts, column)
    low, high = load(address_of(_WEIGHTS)), load(at(address_of(_WEIGHTS), WIDTH))
    diagonal, k = _CONSTANT + math.log(trace), 0
    for i in range(size):
        for j in range(i, size):
            column[0] = upper[2 * k] * low + upper[2 * k + 1] * high
            t = scalars(column)
            total = ((t[0] + t[1]) + (t[2] + t[3])) + ((t[4] + t[5]) + (t[6] + t[7]))
            out[k] = total + (diagonal if i == j else 0.0)
            k += 1
