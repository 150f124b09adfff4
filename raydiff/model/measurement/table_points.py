"""The table of η at points that move, and the gradient back to the table."""

from typing import NamedTuple

import numpy as np

from raydiff.diffusion.killing import polynomial_at, second_derivative_at
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import compiled, inlined, kernel


class Points(NamedTuple):
    """Each one's place in the table, and there η with its two derivatives."""

    rows: Integers
    distances: Floats
    x: Floats
    slope: Floats
    second: Floats


@inlined
def deposit_at(moments: Floats, row: int, distance: float, on_value: float, on_slope: float) -> None:
    for power in range(moments.shape[1]):
        moments[row, power] += on_value
        on_value, on_slope = on_value * distance + on_slope, on_slope * distance


@compiled
def points_at(table: Floats, origins: Floats, places: Floats) -> Points:
    space, row = np.empty((4, len(places))), 0
    found = Points(np.empty(len(places), np.int64), space[0], space[1], space[2], space[3])
    for at, place in enumerate(places):
        while row + 1 < len(origins) and place >= origins[row + 1]:
            row += 1
        while row > 0 and place < origins[row]:
            row -= 1
        found.rows[at], found.distances[at] = row, place - origins[row]
        found.x[at], found.slope[at] = polynomial_at(table, row, place - origins[row])
        found.second[at] = second_derivative_at(table, row, place - origins[row])
    return found


@kernel
def deposit(points: Points, on_x: Floats, on_slope: Floats, moments: Floats) -> None:
    for at in range(len(on_x)):
        deposit_at(moments, points.rows[at], points.distances[at], on_x[at], on_slope[at])
