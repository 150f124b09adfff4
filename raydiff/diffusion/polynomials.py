"""A table of polynomials at eight points at once, and the gradient with respect to the table."""

import math

from raydiff.diffusion.killing import PiecewisePolynomial
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import inlined
from raydiff.numerics.simd import (
    COPIES,
    WIDTH,
    Lanes,
    floor,
    fma,
    gather_four,
    load,
    product,
    scatter_add,
    splat,
    store,
    total,
    where_less,
)


@inlined
def locate(pieces: PiecewisePolynomial, x: Lanes) -> tuple[Lanes, Lanes]:
    """Each point's row, and its distance from the row's origin. A NaN lands in a real row."""
    origins, last = pieces.origins, len(pieces.origins) - 1.0
    if pieces.density > 0:
        span = floor((x - origins[0]) * pieces.density)
        span = where_less(span, last - 1, span, last - 1)
        inside = where_less(0.0, span, span, 0.0)
        return where_less(span, 0.0, 0.0, span + 1.0), x - fma(inside, 1 / pieces.density, origins[0])
    row, origin = splat(0.0), splat(origins[0])
    for edge in range(1, len(origins)):
        row = where_less(x, origins[edge], row, edge)
        origin = where_less(x, origins[edge], origin, origins[edge])
    return row, x - origin


@inlined
def evaluate(table: Floats, index: Lanes, t: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The value, the slope and half the second derivative, on the rows that start at each flat `index`."""
    top = table.shape[1] - 4
    c0, c1, c2, c3 = gather_four(table, index, top)
    value = fma(c3, t, c2)
    slope = fma(c3, t, value)
    value = fma(value, t, c1)
    half_second, slope, value = fma(c3, t, slope), fma(slope, t, value), fma(value, t, c0)
    for power in range(top - 4, -1, -4):
        c0, c1, c2, c3 = gather_four(table, index, power)
        half_second, slope, value = fma(half_second, t, slope), fma(slope, t, value), fma(value, t, c3)
        half_second, slope, value = fma(half_second, t, slope), fma(slope, t, value), fma(value, t, c2)
        half_second, slope, value = fma(half_second, t, slope), fma(slope, t, value), fma(value, t, c1)
        half_second, slope, value = fma(half_second, t, slope), fma(slope, t, value), fma(value, t, c0)
    return value, slope, half_second


@inlined
def accumulate(moments: Floats, index: Lanes, t: Lanes, on_value: Lanes, on_slope: Lanes) -> None:
    """Add the gradient of on_value·p(t) + on_slope·p′(t) to `moments`, which is `COPIES` tables."""
    stride = moments.shape[1] * moments.shape[2]
    m0, square = on_value, t * t
    for power in range(0, moments.shape[2], 4):
        m1 = fma(m0, t, on_slope)
        m2 = fma(m1, t, on_slope * t)
        on_slope = on_slope * square
        m3 = fma(m2, t, on_slope)
        scatter_add(moments, index, power, stride, (m0, m1, m2, m3))
        m0, on_slope = fma(m3, t, on_slope * t), on_slope * square


@inlined
def drain(moments: Floats, out: Floats, start: int) -> None:
    """Write the sum of the copies into `out` from `start`, and zero them."""
    size = moments.shape[1] * moments.shape[2]
    for step in range(0, size, WIDTH):
        at, summed = min(step, size - WIDTH), splat(0.0)
        for copy in range(COPIES):
            summed = summed + load(moments, copy * size + at)
        store(out, start + at, summed)
    for step in range(0, COPIES * size, WIDTH):
        store(moments, step, splat(0.0))


@inlined
def logarithm(mantissa: Lanes, exponent: Lanes) -> float:
    """The logarithm of a running product, which stands in for a logarithm per factor."""
    return math.log(product(mantissa)) + math.log(2.0) * total(exponent)
