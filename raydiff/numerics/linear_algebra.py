"""Small dense algebra on bordered matrices: a precision, with a gradient in the next column.

BLAS takes longer to call than these take to run, and may round differently with its number of threads.
"""

import math

from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import inlined
from raydiff.numerics.simd import WIDTH, fma, load, store


@inlined
def add_log(logs: float, product: float, factor: float) -> tuple[float, float]:
    """Extend a sum of logarithms, which is held as logs + log(product) because few need then be taken."""
    product *= factor
    return (logs, product) if 1e-100 < product < 1e100 else (logs + math.log(product), 1.0)


@inlined
def mix(base: Floats, learned: Floats, log_scales: Floats, out: Floats) -> None:
    """The upper triangle and border of base + Σ learned[k] / sₖ²."""
    size, stride = base.shape
    for term in range(-1, len(learned)):
        weight = math.exp(-2 * log_scales[term]) if term >= 0 else 0.0
        for row in range(size):
            for at in range(row * stride + row, row * stride + size + 1, WIDTH):
                if term < 0:
                    store(out, at, load(base, at))
                else:
                    store(out, at, fma(load(learned, term * base.size + at), weight, load(out, at)))


@inlined
def factor(matrix: Floats) -> float:
    """Turn (Q, h) into (R, y), with RᵀR = Q and Rᵀy = h. Returns log ∫ exp(hᵀq − ½ qᵀQq), less a constant."""
    size, stride = matrix.shape
    squares = logs = 0.0
    pivots = inverse = 1.0
    for row in range(size):
        for column in range(row, size + 1, WIDTH):
            rest = load(matrix, row * stride + column)
            for above in range(row):
                rest = fma(load(matrix, above * stride + column), -matrix[above, row], rest)
            if column == row:
                store(matrix, row * stride + column, rest)
                inverse = 1 / math.sqrt(matrix[row, row])
            store(matrix, row * stride + column, rest * inverse)
        squares += matrix[row, size] ** 2
        logs, pivots = add_log(logs, pivots, inverse)
    return 0.5 * squares + logs + math.log(pivots)


@inlined
def solve(root: Floats, vector: Floats) -> None:
    """vector ← R⁻¹ vector."""
    for row in range(len(root) - 1, -1, -1):
        known = vector[row] = vector[row] / root[row, row]
        for above in range(row):
            vector[above] -= root[above, row] * known


@inlined
def solve_transposed(root: Floats, vector: Floats) -> None:
    """vector ← R⁻ᵀ vector."""
    for row in range(len(root)):
        known = vector[row] = vector[row] / root[row, row]
        for column in range(row + 1, len(root)):
            vector[column] -= root[row, column] * known


@inlined
def quadratic(matrix: Floats, position: Floats, centre: Floats, gradient: Floats) -> float:
    """hᵀδ − ½ δᵀQδ at δ = position − centre. Adds its gradient to `gradient`."""
    size, value = len(matrix), 0.0
    for row in range(size):
        here, beyond = position[row] - centre[row], 0.0
        for column in range(row + 1, size):
            beyond += matrix[row, column] * (position[column] - centre[column])
            gradient[column] -= matrix[row, column] * here
        gradient[row] += matrix[row, size] - matrix[row, row] * here - beyond
        value += here * (matrix[row, size] - 0.5 * matrix[row, row] * here - beyond)
    return value
