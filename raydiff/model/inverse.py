"""The inverse of the Lamperti transform, from its table."""

from raydiff.arrays import Floats
from raydiff.compiling import inlined
from raydiff.model.killing import polynomial_at


@inlined
def invert_at(table: Floats, origins: Floats, x: float) -> tuple[int, float]:
    """The row, and the distance from its origin, at which η equals x."""
    row = 0
    for edge in range(1, len(origins)):
        row += x >= table[edge, 0]
    if row == 0 or row == len(origins) - 1:
        return row, (x - table[row, 0]) / table[row, 1]
    low, high = 0.0, origins[row + 1] - origins[row]
    close = 1e-8 * high  # Newton's method squares this error in its last step
    distance = high * (x - table[row, 0]) / (table[row + 1, 0] - table[row, 0])
    for _ in range(80):
        value, slope = polynomial_at(table, row, distance)
        step = (x - value) / slope
        if abs(step) <= close:
            return row, distance + step
        low, high = (distance, high) if step > 0 else (low, distance)
        distance = distance + step if low < distance + step < high else 0.5 * (low + high)
    return row, distance
