"""The inverse of the Lamperti transform, from its table."""

from raydiff.diffusion.killing import polynomial_at
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import inlined

BLIND_STEPS = 3


@inlined
def _bracket(table: Floats, origins: Floats, x: float) -> tuple[int, float]:
    """The row that holds x, and a distance from its origin: exact on the outer rows, which are straight."""
    row = 0
    for edge in range(1, len(origins)):
        row += x >= table[edge, 0]
    if row == 0 or row == len(origins) - 1:
        return row, (x - table[row, 0]) / table[row, 1]
    return row, (origins[row + 1] - origins[row]) * (x - table[row, 0]) / (table[row + 1, 0] - table[row, 0])


@inlined
def _polish(table: Floats, origins: Floats, x: float, row: int, distance: float) -> float:
    """Newton's method, with bisection wherever that strays."""
    if row == 0 or row == len(origins) - 1:
        return distance
    low, high = 0.0, origins[row + 1] - origins[row]
    close = 1e-8 * high  # the last step squares this error
    for _ in range(80):
        distance = distance if low <= distance <= high else 0.5 * (low + high)
        value, slope = polynomial_at(table, row, distance)
        step = (x - value) / slope
        if abs(step) <= close:
            return distance + step
        low, high = (distance, high) if step > 0 else (low, distance)
        distance += step
    return 0.5 * (low + high)


@inlined
def invert_at(table: Floats, origins: Floats, x: float) -> tuple[int, float]:
    """The row, and the distance from its origin, at which η equals x."""
    row, distance = _bracket(table, origins, x)
    return row, _polish(table, origins, x, row, distance)


@inlined
def invert_all(table: Floats, origins: Floats, x: Floats, rows: Integers, distances: Floats) -> None:
    """The same for many. Steps with no test between them overlap in the processor, and leave little to do."""
    for at in range(len(x)):
        rows[at], distances[at] = _bracket(table, origins, x[at])
    for _ in range(BLIND_STEPS):
        for at in range(len(x)):
            value, slope = polynomial_at(table, rows[at], distances[at])
            distances[at] += (x[at] - value) / slope
    for at in range(len(x)):
        distances[at] = _polish(table, origins, x[at], rows[at], distances[at])
