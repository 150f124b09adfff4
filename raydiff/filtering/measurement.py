"""How far a particle's value lies from a measurement, in the data's units, for compiled code."""

from typing import NamedTuple

import numpy as np

from raydiff.diffusion.diffusion import Diffusion
from raydiff.diffusion.domain import untransform
from raydiff.diffusion.inverse import invert_at
from raydiff.diffusion.killing import polynomial_at
from raydiff.diffusion.splines import combine
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import inlined


class Measurements(NamedTuple):
    """The measurements with error along a track, and the table of η that compares particles with them.

    Per node: the standard deviation `error`, which is 0 where there is no such measurement; its `place`
    in η's unit coordinate; that coordinate's `slope` in the value; and the `share` that `untransform`
    takes with `width`. On a circle, `shift` holds the whole turns that lie in its x.
    """

    error: Floats
    place: Floats
    slope: Floats
    share: Floats
    shift: Floats
    table: Floats
    origins: Floats
    width: float


def measurements_at(
    diffusion: Diffusion,
    values: Floats,
    errors: Floats | None,
    nodes: Integers,
    count: int,
    shifts: Floats | float = 0.0,
) -> Measurements:
    """Puts the values at the given ones of `count` nodes."""
    basis, transform = diffusion.model.lamperti, diffusion.model.transform
    error, place, slope, share, shift = np.zeros((5, count))
    shift[nodes] = shifts
    if errors is not None:
        error[nodes], place[nodes] = errors, basis.unit(transform.forward(values))
        slope[nodes], share[nodes] = transform.slope(values) / basis.width, transform.shares(values)
    table, width = combine(np.exp(diffusion.xi), basis.tables), basis.width if transform.curved else 0.0
    return Measurements(error, place, slope, share, shift, table, basis.origins, float(width))


@inlined
def miss_at(measured: Measurements, node: int, x: float) -> tuple[float, float]:
    """The value η⁻¹(x) less the node's measurement, and the volatility at that value."""
    row, distance = invert_at(measured.table, measured.origins, x - measured.shift[node])
    move = measured.origins[row] - measured.place[node] + distance
    miss, stretch, _ = untransform(move, measured.width, measured.share[node])
    slope = measured.slope[node]
    return miss / slope, stretch / (slope * polynomial_at(measured.table, row, distance)[1])
