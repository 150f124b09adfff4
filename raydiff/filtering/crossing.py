"""One interval, crossed by particles that are steered to its observation, or to the whole tail beyond it.

A tail's probability then has a relative error that stays small however far out it lies. The weights correct
for the steering.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raydiff.filtering.measurement import Measurements, miss_at
from raydiff.filtering.particles import resample
from raydiff.filtering.transition import CompiledDiffusion, approximate_step, log_transition, point_at
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import inlined
from raydiff.numerics.kalman import LinearDrift, Reading, condition, reading_before
from raydiff.numerics.normal import draw_beyond, log_density, log_tail

AT = 0.0  # the side that stands for the observation itself; +1 and −1 are the tails above and below it


class Cloud(NamedTuple):
    """The particles of one crossing, each with its log weight and ∫α′ so far; and room to work in."""

    x: Floats
    weights: Floats
    growth: Floats
    spare: Floats
    parents: NDArray[np.int32]


class Crossing(NamedTuple):
    """An interval: its last node, its number, its steps, the Gaussian law at its start, and its reading of
    x."""

    node: int
    number: int
    steps: int
    step: float
    mean: float
    variance: float
    reading: Reading


@inlined
def log_chance(reading: Reading, side: float, mean: float, variance: float) -> float:
    """The reading's log density, or the log probability on one side of it, if x is Gaussian."""
    surprise, total = reading.seen - reading.slope * mean, reading.slope**2 * variance + reading.variance
    return log_density(surprise, total) if side == AT else log_tail(side * surprise / math.sqrt(total))


@inlined
def _steer(
    reading: Reading, side: float, mean: float, variance: float, shock: float, rng: np.random.Generator
) -> float:
    """A draw of a Gaussian x given the reading, or given that a reading falls on one side of it."""
    if side != AT:
        expected, spread = reading.slope * mean, math.sqrt(reading.slope**2 * variance + reading.variance)
        beyond = side * draw_beyond(side * (reading.seen - expected) / spread, rng)
        reading = Reading(expected + spread * beyond, reading.variance, reading.slope)
    mean, variance, _, _ = condition(mean, variance, reading)
    return mean + math.sqrt(variance) * shock


@inlined
def _balanced_shocks(x: Floats, shocks: Floats, rng: np.random.Generator) -> None:
    """Normal draws with exactly mean 0, variance 1 and no correlation with x.

    A linear model's mean and variance then pass through a step with no Monte Carlo error to build up.
    """
    count, centre, level, cross, scatter, size = len(x), 0.0, 0.0, 0.0, 0.0, 0.0
    for particle in range(count):
        shocks[particle] = rng.standard_normal()
        centre, level = centre + (x[particle] - x[0]), level + shocks[particle]
    centre, level = x[0] + centre / count, level / count
    for particle in range(count):
        cross += (x[particle] - centre) * (shocks[particle] - level)
        scatter += (x[particle] - centre) ** 2
    slope = cross / scatter if scatter > 0 else 0.0
    for particle in range(count):
        shocks[particle] -= level + slope * (x[particle] - centre)
        size += shocks[particle] ** 2
    for particle in range(count):
        shocks[particle] *= math.sqrt(count / size)


@inlined
def _inherit(values: Floats, parents: NDArray[np.int32], spare: Floats) -> None:
    for particle in range(len(values)):
        spare[particle] = values[parents[particle]]
    for particle in range(len(values)):
        values[particle] = spare[particle]


@inlined
def _launch(crossing: Crossing, guide: Reading, side: float, cloud: Cloud, rng: np.random.Generator) -> float:
    """Places the particles at an interval's start. Returns the log weight that they all share."""
    x, weights, growth, shocks, _ = cloud
    for particle in range(len(x)):
        x[particle], weights[particle], growth[particle], shocks[particle] = crossing.mean, 0.0, 0.0, 0.0
    if crossing.variance == 0:
        return 0.0
    _balanced_shocks(x, shocks, rng)
    for particle in range(len(x)):
        x[particle] = _steer(guide, side, crossing.mean, crossing.variance, shocks[particle], rng)
    return log_chance(guide, side, crossing.mean, crossing.variance)


@inlined
def _advance(
    law: CompiledDiffusion, crossing: Crossing, left: int, guide: Reading, side: float, cloud: Cloud,
    rng: np.random.Generator,
) -> None:  # fmt: skip
    """One step. Its weights include the guide's chance at the step's end, as a forecast of what remains."""
    (x, weights, growth, shocks, _), step = cloud, crossing.step
    before, after = (
        crossing.number + 1 - (left + 1) / crossing.steps,
        crossing.number + 1 - left / crossing.steps,
    )
    if guide.variance > 0:
        _balanced_shocks(x, shocks, rng)
    for particle in range(len(x)):
        start = point_at(law, x[particle], before)
        mean, variance = approximate_step(start, step)
        end = point_at(law, _steer(guide, side, mean, variance, shocks[particle], rng), after)
        ratio = log_transition(law, start, end, step, rng) - log_density(end.x - mean, variance)
        weights[particle] += ratio + log_chance(guide, side, mean, variance)
        x[particle] = end.x
        growth[particle] += step * (start.alpha_slope + end.alpha_slope) / 2


@inlined
def _normalise(weights: Floats) -> float:
    """Turns log weights into shares of 1. Returns the log of their mean."""
    top, mass = -np.inf, 0.0
    for particle in range(len(weights)):
        weights[particle] = weights[particle] if weights[particle] > -1e300 else -1e300
        top = max(top, weights[particle])
    for particle in range(len(weights)):
        weights[particle] = math.exp(weights[particle] - top)
        mass += weights[particle]
    for particle in range(len(weights)):
        weights[particle] /= mass
    return top + math.log(mass / len(weights))


@inlined
def cross(
    law: CompiledDiffusion,
    drift: LinearDrift,
    measured: Measurements,
    crossing: Crossing,
    side: float,
    cloud: Cloud,
    rng: np.random.Generator,
) -> float:
    """Takes the cloud over an interval. Returns the log of the estimate, and leaves weights that sum to 1."""
    x, weights, growth, spare, parents = cloud
    node, _, steps, step, _, variance, reading = crossing
    total = 0.0
    for left in range(steps, -1, -1):
        guide = reading_before(reading, drift, left * step)
        if left == steps:
            total += _launch(crossing, guide, side, cloud, rng)
        else:
            _advance(law, crossing, left, guide, side, cloud, rng)
        if 0 < left < steps:
            total += resample(weights, False, rng.random(), parents)
            _inherit(x, parents, spare)
            _inherit(growth, parents, spare)
        # The guide has served. The next one takes its place in the weights, or at last the measurement.
        if guide.variance > 0 and (left < steps or variance > 0):
            for particle in range(len(x)):
                weights[particle] -= log_chance(guide, side, x[particle], 0.0)
    error = measured.error[node]
    if error > 0:
        for particle in range(len(x)):
            miss = miss_at(measured, node, x[particle])[0] / error
            weights[particle] += log_chance(Reading(0.0, 1.0, 1.0), side, miss, 0.0)
        total -= math.log(error) if side == AT else 0.0
    return total + _normalise(weights)
