"""The exact transition law in the Lamperti coordinate, which simulation and the filter share.

A step from x to y has the density N(y − x; h) exp(A(y) − A(x)) E exp(−∫G), the mean being over
Brownian bridges. A bridge is only ever drawn at the points of a Poisson process, so nothing is discretised.
"""

import math
from typing import NamedTuple

import numpy as np

from raydiff.diffusion.diffusion import Diffusion
from raydiff.diffusion.killing import PiecewisePolynomial, killing_at, polynomial_at, row_at
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import inlined
from raydiff.numerics.normal import log_density


class CompiledDiffusion(NamedTuple):
    """A diffusion as tables. G lies between `lower` and `lower + range`. `potential` is the table of A."""

    pieces: PiecewisePolynomial
    potential: Floats
    lower: float
    range: float


class Point(NamedTuple):
    """A place x, with A, α and α′ there."""

    x: float
    potential: float
    alpha: float
    alpha_slope: float


def compile_diffusion(diffusion: Diffusion) -> CompiledDiffusion:
    pieces, (lower, upper) = diffusion.pieces, diffusion.bounds
    powers = diffusion.model.potential.degree
    potential = np.zeros((len(pieces.table), 4 * (powers // 4 + 1)))
    potential[:, 0] = diffusion.potential(pieces.origins)
    potential[:, 1 : powers + 1] = pieces.table[:, :powers] / np.arange(1, powers + 1)
    # With the rate on a rung, similar models spend their random numbers alike, and their errors cancel.
    rate = 2 ** (math.ceil(2 * math.log2(upper - lower)) / 2) if upper > lower else 0.0
    return CompiledDiffusion(pieces, potential, float(lower), float(rate))


@inlined
def point_at(law: CompiledDiffusion, x: float) -> Point:
    row = row_at(law.pieces, x)
    distance = x - law.pieces.origins[row]
    potential, alpha = polynomial_at(law.potential, row, distance)
    return Point(x, potential, alpha, polynomial_at(law.pieces.table, row, distance)[1])


@inlined
def bridge_step(
    law: CompiledDiffusion, x: float, end: float, left: float, rng: np.random.Generator
) -> tuple[float, float]:
    """A Brownian bridge at its next Poisson point, and the time then left, which is 0 if there is none."""
    wait = rng.standard_exponential() / law.range if law.range > 0 else left
    if not wait < left:
        return end, 0.0
    x += (end - x) * wait / left + math.sqrt(wait * (1 - wait / left)) * rng.standard_normal()
    return x, left - wait


@inlined
def log_transition(
    law: CompiledDiffusion, start: Point, end: Point, step: float, rng: np.random.Generator
) -> float:
    """The log of an unbiased estimate of the transition density, with G's chord as the control variate."""
    early, late = (start.alpha**2 + start.alpha_slope) / 2, (end.alpha**2 + end.alpha_slope) / 2
    x, left, product = start.x, step, 1.0
    while True:
        x, left = bridge_step(law, x, end.x, left, rng)
        if left == 0:
            break
        product *= 1 - (killing_at(law.pieces, x) - late - (early - late) * left / step) / law.range
    survival = (0.0 if product == 1 else math.log(max(product, 1e-300))) - step * (early + late) / 2
    return log_density(end.x - start.x, step) + end.potential - start.potential + survival


@inlined
def approximate_step(start: Point, step: float) -> tuple[float, float]:
    """The mean and variance of a step's end if α were straight, for a proposal."""
    growth = min(max(step * start.alpha_slope, -0.5), 0.5)
    return start.x + start.alpha * step * (1 + growth / 2), step * (1 + growth + 2 * growth * growth / 3)
