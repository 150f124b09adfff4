"""One potential at one point, for compiled code: A, α and the killing rate G = (α² + α′)/2."""

from typing import NamedTuple

from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import inlined
from raydiff.numerics.simd import WIDTH, load, splat, total, where_less


class PiecewisePolynomial(NamedTuple):
    """The table of α, with its rows' origins and `Potential.density`."""

    table: Floats
    origins: Floats
    density: float


@inlined
def row_at(pieces: PiecewisePolynomial, x: float) -> int:
    if pieces.density > 0:
        place = (x - pieces.origins[0]) * pieces.density + 1.0
        return int(min(place, len(pieces.origins) - 1.0)) if place > 0 else 0
    passed, edge = splat(0.0), 1
    while edge + WIDTH <= len(pieces.origins):
        passed, edge = passed + where_less(x, load(pieces.origins, edge), 0.0, 1.0), edge + WIDTH
    row = int(total(passed))
    while edge < len(pieces.origins):
        row, edge = row + (x >= pieces.origins[edge]), edge + 1
    return row


@inlined
def polynomial_at(table: Floats, row: int, distance: float) -> tuple[float, float]:
    """A row's value and slope."""
    value = slope = 0.0
    for power in range(table.shape[1] - 4, -1, -4):
        for step in range(3, -1, -1):
            slope = slope * distance + value
            value = value * distance + table[row, power + step]
    return value, slope


@inlined
def second_derivative_at(table: Floats, row: int, distance: float) -> float:
    value = 0.0
    for power in range(table.shape[1] - 1, 1, -1):
        value = value * distance + power * (power - 1) * table[row, power]
    return value


@inlined
def alpha_at(pieces: PiecewisePolynomial, x: float) -> float:
    row = row_at(pieces, x)
    return polynomial_at(pieces.table, row, x - pieces.origins[row])[0]


@inlined
def killing_at(pieces: PiecewisePolynomial, x: float) -> float:
    row = row_at(pieces, x)
    alpha, slope = polynomial_at(pieces.table, row, x - pieces.origins[row])
    return 0.5 * (alpha * alpha + slope)


@inlined
def potential_at(pieces: PiecewisePolynomial, x: float) -> float:
    """A(x), less its value at the first knot."""
    last, total = row_at(pieces, x), 0.0
    for row in range(last + 1):
        length = (x if row == last else pieces.origins[row + 1]) - pieces.origins[row]
        integral = 0.0
        for power in range(pieces.table.shape[1], 0, -1):
            integral = (integral + pieces.table[row, power - 1] / power) * length
        total += integral
    return total
