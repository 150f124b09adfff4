"""Where each observation lies in the law predicted for it from the past, by the filter's own steps.

Particles cross each interval twice. Steered to the observation, they estimate its density and the
present state. Steered to the whole tail beyond it, they estimate that tail's probability, with a
relative error that stays small however far out it lies. The weights correct for the steering.

With measurement error, the state is carried from one observation to the next as its mean and variance.
That is an approximation, exact for linear models and as the errors vanish. The particles themselves would
not do: a far tail, or a precise value after a vague one, depends on states that none of them holds.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raydiff.filtering.guided_grid import GuidedGrid
from raydiff.filtering.measurement import Measurements, miss_at
from raydiff.filtering.particles import PARTICLE_STEPS_PER_CALL, Filter, resample
from raydiff.filtering.transition import CompiledDiffusion, approximate_step, log_transition, point_at
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import inlined, kernel
from raydiff.numerics.kalman import LinearDrift, Reading, condition, linear_step, reading_before
from raydiff.numerics.normal import draw_beyond, log_density, log_tail

AT = 0.0  # the side that stands for the observation itself; +1 and −1 are the tails above and below it
RELINEARISATIONS = 3
# A tail near 1 says little about the small one opposite, so past this both are estimated and compared.
LOG_LARGEST_TAIL = math.log(0.6)


class Intervals(NamedTuple):
    """Per interval: its first and last node, x at the observations there, and the particles to spend.

    `variance` is that of the measurement at either end, in x. `opens` marks the first of a trajectory.
    """

    nodes: Integers
    x: Floats
    variance: Floats
    opens: NDArray[np.bool_]
    particles: Integers


class Predictions(NamedTuple):
    """Per interval: the log probability on one `side` of the observation, and its log density.

    The density is in x for an exact observation, and otherwise in the value. `memory` is the slope of the
    interval's end in its start, exp ∫α′, averaged over the paths that lead to the observation.
    """

    side: Floats
    log_tail: Floats
    log_density: Floats
    memory: Floats


class Cloud(NamedTuple):
    """The particles of one crossing, each with its log weight and ∫α′ so far; and room to work in."""

    x: Floats
    weights: Floats
    growth: Floats
    spare: Floats
    parents: NDArray[np.int32]


class Crossing(NamedTuple):
    """An interval: its last node, its steps, the Gaussian law at its start, and its observation of x."""

    node: int
    steps: int
    step: float
    mean: float
    variance: float
    reading: Reading


def predict(made: Filter, intervals: Intervals, rng: np.random.Generator) -> Predictions:
    count, most = len(intervals.opens), int(intervals.particles.max())
    out = Predictions(*np.empty((4, count)))
    cloud = Cloud(np.empty(most), np.empty(most), np.empty(most), np.empty(most), np.empty(most, np.int32))
    # Python sees Ctrl-C only between calls.
    calls = 1 + int(made.work * intervals.particles.mean() / 2 / PARTICLE_STEPS_PER_CALL)
    state = 0.0, 0.0
    for begin, end in pairwise(np.linspace(0, count, min(calls, count) + 1).astype(int)):
        state = _predict(made.law, made.track, intervals, begin, end, state, cloud, rng, out)
    return out


@inlined
def _log_chance(reading: Reading, side: float, mean: float, variance: float) -> float:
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
    return _log_chance(guide, side, crossing.mean, crossing.variance)


@inlined
def _advance(
    law: CompiledDiffusion, step: float, guide: Reading, side: float, cloud: Cloud, rng: np.random.Generator
) -> None:
    """One step. Its weights include the guide's chance at the step's end, as a forecast of what remains."""
    x, weights, growth, shocks, _ = cloud
    if guide.variance > 0:
        _balanced_shocks(x, shocks, rng)
    for particle in range(len(x)):
        start = point_at(law, x[particle])
        mean, variance = approximate_step(start, step)
        end = point_at(law, _steer(guide, side, mean, variance, shocks[particle], rng))
        ratio = log_transition(law, start, end, step, rng) - log_density(end.x - mean, variance)
        weights[particle] += ratio + _log_chance(guide, side, mean, variance)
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
def _cross(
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
    node, steps, step, _, variance, reading = crossing
    total = 0.0
    for left in range(steps, -1, -1):
        guide = reading_before(reading, drift, left * step)
        if left == steps:
            total += _launch(crossing, guide, side, cloud, rng)
        else:
            _advance(law, step, guide, side, cloud, rng)
        if 0 < left < steps:
            total += resample(weights, False, rng.random(), parents)
            _inherit(x, parents, spare)
            _inherit(growth, parents, spare)
        # The guide has served. The next one takes its place in the weights, or at last the measurement.
        if guide.variance > 0 and (left < steps or variance > 0):
            for particle in range(len(x)):
                weights[particle] -= _log_chance(guide, side, x[particle], 0.0)
    error = measured.error[node]
    if error > 0:
        for particle in range(len(x)):
            miss = miss_at(measured, node, x[particle])[0] / error
            weights[particle] += _log_chance(Reading(0.0, 1.0, 1.0), side, miss, 0.0)
        total -= math.log(error) if side == AT else 0.0
    return total + _normalise(weights)


@inlined
def _linearised(measured: Measurements, node: int, reading: Reading, mean: float, variance: float) -> Reading:
    """A measurement as a reading of x, along the tangent at about the likeliest x under this forecast."""
    x = reading.seen
    for _ in range(RELINEARISATIONS):
        x += 0.7 * (condition(mean, variance, reading)[0] - x)  # a whole step can overshoot on a curve
        miss, volatility = miss_at(measured, node, x)
        if not 0 < volatility < np.inf:
            break
        reading = Reading(x - miss / volatility, (measured.error[node] / volatility) ** 2, 1.0)
    return reading


@inlined
def _part(cloud: Cloud, count: int) -> Cloud:
    x, weights, growth, spare, parents = cloud
    return Cloud(x[:count], weights[:count], growth[:count], spare[:count], parents[:count])


@inlined
def _moments(cloud: Cloud) -> tuple[float, float, float]:
    """The weighted mean and variance of x, and the mean of exp ∫α′."""
    mean = variance = memory = 0.0
    for particle in range(len(cloud.x)):
        mean += cloud.weights[particle] * cloud.x[particle]
        memory += cloud.weights[particle] * math.exp(cloud.growth[particle])
    for particle in range(len(cloud.x)):
        variance += cloud.weights[particle] * (cloud.x[particle] - mean) ** 2
    return mean, variance, memory


@kernel
def _predict(
    law: CompiledDiffusion,
    track: GuidedGrid,
    intervals: Intervals,
    begin: int,
    end: int,
    state: tuple[float, float],
    room: Cloud,
    rng: np.random.Generator,
    out: Predictions,
) -> tuple[float, float]:
    """Fills in these intervals, from the state's mean and variance before them. Returns those after them."""
    mean, variance = state
    for at in range(begin, end):
        first, last, count = intervals.nodes[at, 0], intervals.nodes[at, 1], intervals.particles[at]
        gap, noisy = track.gap[last] * (last - first), intervals.variance[at, 1] > 0
        if intervals.opens[at] or not noisy:
            mean, variance = intervals.x[at, 0], intervals.variance[at, 0]
        decay, shift, added = linear_step(track.drift, gap)
        forecast, reading = decay * mean + shift, Reading(intervals.x[at, 1], intervals.variance[at, 1], 1.0)
        if noisy:
            reading = _linearised(track.measured, last, reading, forecast, decay * decay * variance + added)
        crossing = Crossing(last, last - first if gap > 0 else 0, track.gap[last], mean, variance, reading)
        outwards = math.copysign(1.0, reading.seen - forecast)
        for side in (AT, outwards, -outwards):
            # With exact values no score depends on the crossing to the observation, so it can be rough.
            cloud = _part(room, (count + 3) // 4 if side == AT and not noisy else count)
            estimate = _cross(law, track.drift, track.measured, crossing, side, cloud, rng)
            if side == AT:
                out.log_density[at] = estimate
                mean, variance, out.memory[at] = _moments(cloud)
            elif side == outwards:
                out.side[at], out.log_tail[at] = side, estimate
                if estimate < LOG_LARGEST_TAIL:
                    break
            else:
                excess = estimate - out.log_tail[at]
                out.side[at] = side if excess < 0 else outwards
                out.log_tail[at] = -abs(excess) - math.log1p(math.exp(-abs(excess)))
    return mean, variance
