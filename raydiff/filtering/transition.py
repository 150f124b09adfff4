"""The exact transition law in the Lamperti coordinate, which simulation and the filter share.

A step from x to y has the density N(y − x; h) exp(A(y) − A(x)) E exp(−∫G), the mean being over
Brownian bridges. A bridge is only ever drawn at the points of a Poisson process, so nothing is discretised.
"""

import math
from typing import NamedTuple

import numpy as np

from raydiff.diffusion.course import Course, forcing_at, killing_along, moment_at, turns_of
from raydiff.diffusion.course_bounds import CourseBounds
from raydiff.diffusion.diffusion import Diffusion
from raydiff.diffusion.killing import PiecewisePolynomial, polynomial_at, row_at
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import inlined
from raydiff.numerics.normal import log_density


class CompiledDiffusion(NamedTuple):
    """A diffusion as tables. G lies between `lower` and `lower + range`. `potential` is the table of A.

    Along a `course`, G leaves out H, whose size in each interval is at most its `unrest`.
    """

    pieces: PiecewisePolynomial
    potential: Floats
    lower: float
    upper: float
    range: float
    course: Course | None
    unrest: Floats


class Point(NamedTuple):
    """A place x, with A, α and α′ there. `when` counts the series' intervals, and the fraction of one."""

    x: float
    potential: float
    alpha: float
    alpha_slope: float
    when: float


def compile_diffusion(diffusion: Diffusion, course: Course | None = None) -> CompiledDiffusion:
    pieces, (lower, upper), unrest = diffusion.pieces, diffusion.bounds, np.zeros(0)
    if course is not None:
        bounds, steady = (
            CourseBounds(pieces.origins, course.shapes),
            course._replace(paces=np.ones(len(course.paces))),
        )
        lower, upper = bounds(pieces, steady, np.full(len(course.paces), np.inf))
        lengths = np.where(course.cuts[1:] > 0, course.cuts[1:], 1.0) - course.cuts[:-1]
        changes = np.abs(np.diff(course.strengths, axis=0)) @ bounds.largest / lengths
        unrest = np.maximum.reduceat(changes, course.starts[:-1]) if len(changes) else unrest
    powers = diffusion.model.potential.degree
    potential = np.zeros((len(pieces.table), 4 * (powers // 4 + 1)))
    potential[:, 0] = diffusion.potential(pieces.origins)
    potential[:, 1 : powers + 1] = pieces.table[:, :powers] / np.arange(1, powers + 1)
    # With the rate on a rung, similar models spend their random numbers alike, and their errors cancel.
    rate = (
        2 ** (math.ceil(2 * math.log2(upper - lower)) / 2)
        if lower < upper < math.inf
        else max(upper - lower, 0.0)
    )
    return CompiledDiffusion(pieces, potential, float(lower), float(upper), float(rate), course, unrest)


@inlined
def _point(law: CompiledDiffusion, x: float, when: float) -> Point:
    row = row_at(law.pieces, x)
    distance = x - law.pieces.origins[row]
    potential, alpha = polynomial_at(law.potential, row, distance)
    return Point(x, potential, alpha, polynomial_at(law.pieces.table, row, distance)[1], when)


@inlined
def _point_along(law: CompiledDiffusion, course: Course | None, x: float, when: float) -> Point:
    if course is None:
        return _point(law, x, when)
    turns, interval = turns_of(course, x), min(int(when), len(course.paces) - 1)
    own = _point(law, x - turns * course.turn, when)
    forcing = forcing_at(course, moment_at(course, interval, when - interval), own.x)
    potential = own.potential + forcing.potential + turns * (law.potential[-1, 0] - law.potential[0, 0])
    return Point(x, potential, own.alpha + forcing.alpha, own.alpha_slope + forcing.slope, when)


@inlined
def point_at(law: CompiledDiffusion, x: float, when: float) -> Point:
    return _point_along(law, law.course, x, when)


class Bridge(NamedTuple):
    """One that lasts `step`, within an `interval` from the fraction `first` on.

    `speed` is the fraction that passes in a unit of time, and `unrest` bounds the size of H per unit of time.
    """

    step: float
    interval: int
    first: float
    speed: float
    unrest: float


@inlined
def bridge_between(law: CompiledDiffusion, start: float, end: float, step: float) -> Bridge:
    if not len(law.unrest):
        return Bridge(step, 0, 0.0, 0.0, 0.0)
    interval, speed = min(int((start + end) / 2), len(law.unrest) - 1), (end - start) / step
    return Bridge(step, interval, start - interval, speed, law.unrest[interval] * speed)


@inlined
def killing_on(law: CompiledDiffusion, bridge: Bridge, x: float, left: float) -> float:
    """The whole killing rate, with this much of the bridge left."""
    fraction = bridge.first + (bridge.step - left) * bridge.speed
    killing, change = killing_along(law.pieces, law.course, bridge.interval, fraction, x)
    return killing + change * bridge.speed


@inlined
def bridge_step(
    rate: float, x: float, end: float, left: float, rng: np.random.Generator
) -> tuple[float, float]:
    """A Brownian bridge at its next Poisson point, and the time then left, which is 0 if there is none."""
    wait = rng.standard_exponential() / rate if rate > 0 else left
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
    bridge = bridge_between(law, start.when, end.when, step)
    x, left, product, rate = start.x, step, 1.0, law.range + 4 * bridge.unrest
    while True:
        x, left = bridge_step(rate, x, end.x, left, rng)
        if left == 0:
            break
        product *= 1 - (killing_on(law, bridge, x, left) - late - (early - late) * left / step) / rate
    survival = (0.0 if product == 1 else math.log(max(product, 1e-300))) - step * (early + late) / 2
    return log_density(end.x - start.x, step) + end.potential - start.potential + survival


@inlined
def approximate_step(start: Point, step: float) -> tuple[float, float]:
    """The mean and variance of a step's end if α were straight, for a proposal."""
    growth = min(max(step * start.alpha_slope, -0.5), 0.5)
    return start.x + start.alpha * step * (1 + growth / 2), step * (1 + growth + 2 * growth * growth / 3)
