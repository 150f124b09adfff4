"""True enclosures of the killing rate G. A polynomial lies between its extreme Bernstein coefficients."""

import numpy as np

from raydiff.diffusion.killing import PiecewisePolynomial
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import compiled, inlined

DEPTH = 30
ROUNDING = 1e-11  # of the terms' size; thousands of times what the arithmetic here or in a kernel can lose


@inlined
def _expand(pieces: PiecewisePolynomial, row: int, degree: int, out: Floats) -> float:
    """Write G's Bernstein coefficients on one row. Returns the sum of the sizes of its terms."""
    inner = 0 < row < len(pieces.origins) - 1
    width = pieces.origins[row + 1] - pieces.origins[row] if inner else 0.0
    top, size, scale = 2 * degree, 0.0, 0.5
    for power in range(top + 1):
        term = (power + 1) * pieces.table[row, power + 1] if power < degree else 0.0
        magnitude = abs(term)
        for left in range(max(0, power - degree), min(power, degree) + 1):
            product = pieces.table[row, left] * pieces.table[row, power - left]
            term += product
            magnitude += abs(product)
        out[power] = term * scale
        size += magnitude * scale
        scale *= width * (power + 1) / max(top - power, 1)  # width^power / C(top, power)
    for sweep in range(top):
        for power in range(top, sweep, -1):
            out[power] += out[power - 1]
    return size


@inlined
def _halve(stack: Floats, top: int, count: int) -> None:
    """De Casteljau's split: entry `top` becomes its own right half, and entry `top + 1` the left."""
    for level in range(count):
        stack[top + 1, level] = stack[top, 0]
        for index in range(count - 1 - level):
            stack[top, index] = 0.5 * (stack[top, index] + stack[top, index + 1])
    half = 0.5 * stack[top, count + 1]
    stack[top + 1, count], stack[top + 1, count + 1] = stack[top, count], half
    stack[top, count], stack[top, count + 1] = stack[top, count] + half, half


@inlined
def _highest(stack: Floats, top: int, count: int) -> float:
    highest = stack[top, 0]
    for index in range(1, count):
        highest = max(highest, stack[top, index])
    return highest


@inlined
def _supremum(rows: Floats, sign: float, tolerance: float, stack: Floats) -> tuple[float, int, float]:
    """Branch and bound on sign·G. Returns the bound, and the row and fraction of the highest value seen."""
    count = rows.shape[1]
    best, best_row, best_at = -np.inf, 0, 0.0
    for row in range(len(rows)):
        for end in range(2):
            if sign * rows[row, end * (count - 1)] > best:
                best, best_row, best_at = sign * rows[row, end * (count - 1)], row, float(end)
    bound = best
    for row in range(len(rows)):
        for index in range(count):
            stack[0, index] = sign * rows[row, index]
        stack[0, count], stack[0, count + 1] = 0.0, 1.0  # each entry ends with its start and its length
        top = 0
        while top >= 0:
            highest = _highest(stack, top, count)
            if highest <= best + tolerance or stack[top, count + 1] < 0.5 ** (DEPTH - 2):
                bound = max(bound, highest)
                top -= 1
            else:
                _halve(stack, top, count)
                if stack[top, 0] > best:
                    best, best_row, best_at = stack[top, 0], row, stack[top, count]
                # The higher half goes first. Creeping up a flank instead would split every piece of it.
                if _highest(stack, top, count) > _highest(stack, top + 1, count):
                    for index in range(count + 2):
                        stack[top, index], stack[top + 1, index] = stack[top + 1, index], stack[top, index]
                top += 1
    return bound, best_row, best_at


@compiled
def enclose(pieces: PiecewisePolynomial, degree: int, tolerance: float) -> tuple[float, float, int, float]:
    """Bounds on G over the whole line, for α of the given degree, and where G is highest.

    Each bound is within `tolerance` of the extreme, as a share of the Bernstein coefficients' range.
    The place is a row of the table and a fraction of its span.
    """
    rows = np.empty((len(pieces.origins), 2 * degree + 1))
    size = 0.0
    for row in range(len(rows)):
        size += _expand(pieces, row, degree, rows[row])
    if not size < np.inf:
        return -np.inf, np.inf, 0, 0.0
    low = high = rows[0, 0]
    for value in rows.flat:
        low, high = min(low, value), max(high, value)
    margin = ROUNDING * size
    stack = np.empty((DEPTH, 2 * degree + 3))
    lower = -_supremum(rows, -1.0, tolerance * (high - low) + margin, stack)[0]
    upper, row, fraction = _supremum(rows, 1.0, tolerance * (high - low) + margin, stack)
    return lower - margin, upper + margin, row, fraction
