"""Where each observation lies in the law predicted for it from the past, by the filter's own steps.

Particles cross each interval twice. Steered to the observation, they estimate its density and the
present state. Steered to the whole tail beyond it, they estimate that tail's probability.

With measurement error, the state is carried from one observation to the next as its mean and variance.
That is an approximation, exact for linear models and as the errors vanish. The particles themselves would
not do: a far tail, or a precise value after a vague one, depends on states that none of them holds.

Under a random clock the law is a mixture over the levels of the pace, which are crossed one by one.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raydiff.filtering.crossing import AT, Cloud, Crossing, cross, log_chance
from raydiff.filtering.guided_grid import GuidedGrid, guide_at
from raydiff.filtering.measurement import Measurements, miss_at
from raydiff.filtering.pacing import Pacing, reweigh, times_table
from raydiff.filtering.particles import PARTICLE_STEPS_PER_CALL
from raydiff.filtering.transition import CompiledDiffusion
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import inlined, kernel
from raydiff.numerics.kalman import Reading, condition, linear_step

RELINEARISATIONS = 3
ENOUGH = 32  # particles for an interval that a fast pace makes long
# A level that gives less of the density, and of both tails, keeps their Gaussian guesses.
LOG_LEAST_SHARE = math.log(1e-3)
# A tail near 1 says little about the small one opposite, so past this both are estimated and compared.
LOG_LARGEST_TAIL = math.log(0.6)


class Intervals(NamedTuple):
    """Per interval: its first and last node, x at the observations there, and the particles to spend.

    `variance` is that of the measurement at either end, in x. `opens` marks the first of a trajectory.
    `numbers` counts the intervals as the series does, with those between trajectories.
    """

    nodes: Integers
    x: Floats
    variance: Floats
    opens: NDArray[np.bool_]
    particles: Integers
    numbers: Integers


class Predictions(NamedTuple):
    """Per interval: the log probability on one `side` of the observation, and its log density.

    The density is in x for an exact observation, and otherwise in the value. `memory` is the slope of the
    interval's end in its start, exp ∫α′, averaged over the paths that lead to the observation.
    """

    side: Floats
    log_tail: Floats
    log_density: Floats
    memory: Floats


class Mixture(NamedTuple):
    """The chances of the spells, after the last interval and before this; and a column for each level."""

    filtered: Floats
    expected: Floats
    levels: Floats


# For a level: its chance, the logarithms of its density and its two tails, and what follows from it.
CHANCE, DENSITY, ABOVE, BELOW, MEAN, VARIANCE, MEMORY, WEIGHT = range(8)


def predict(
    law: CompiledDiffusion, track: GuidedGrid, pacing: Pacing, intervals: Intervals, work: float,
    rng: np.random.Generator,
) -> Predictions:  # fmt: skip
    count, most = len(intervals.opens), max(int(intervals.particles.max()), ENOUGH)
    out = Predictions(*np.empty((4, count)))
    cloud = Cloud(np.empty(most), np.empty(most), np.empty(most), np.empty(most), np.empty(most, np.int32))
    # Python sees Ctrl-C only between calls.
    calls = 1 + int(work * intervals.particles.mean() / 2 / PARTICLE_STEPS_PER_CALL)
    spells, state = pacing.moves.shape[1], (0.0, 0.0)
    mixture = Mixture(
        np.full(spells, 1 / spells), np.empty(spells), np.empty((WEIGHT + 1, len(pacing.paces)))
    )
    for begin, end in pairwise(np.linspace(0, count, min(calls, count) + 1).astype(int)):
        state = _predict(law, track, pacing, intervals, (begin, end), state, (cloud, mixture), rng, out)
    return out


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


@inlined
def _log_mean(levels: Floats, row: int) -> float:
    """Over the levels, of the numbers whose logarithms are in a row."""
    top, mass = -np.inf, 0.0
    for level in range(levels.shape[1]):
        top = max(top, levels[row, level]) if levels[CHANCE, level] > 0 else top
    for level in range(levels.shape[1]):
        mass += (
            levels[CHANCE, level] * math.exp(levels[row, level] - top) if levels[CHANCE, level] > 0 else 0.0
        )
    return top + math.log(mass)


@inlined
def _guess(
    track: GuidedGrid,
    node: int,
    gap: float,
    state: tuple[float, float],
    reading: Reading,
    levels: Floats,
    level: int,
) -> tuple[Reading, float]:
    """Fills in a level as if the drift were linear. Returns the reading to steer by, and its outer side."""
    decay, shift, added = linear_step(guide_at(track, node), gap)
    forecast, spread, stretch = decay * state[0] + shift, decay * decay * state[1] + added, 0.0
    if reading.variance > 0:
        reading = _linearised(track.measured, node, reading, forecast, spread)
        stretch = math.log(math.sqrt(reading.variance) / track.measured.error[node])
    levels[DENSITY, level] = log_chance(reading, AT, forecast, spread) + stretch
    levels[ABOVE, level] = log_chance(reading, 1.0, forecast, spread)
    levels[BELOW, level] = log_chance(reading, -1.0, forecast, spread)
    levels[MEAN, level], levels[VARIANCE, level], _, _ = condition(forecast, spread, reading)
    levels[MEMORY, level] = decay
    return reading, math.copysign(1.0, reading.seen - forecast)


@inlined
def _conclude(mixture: Mixture, bursts: Floats, at: int, out: Predictions) -> tuple[float, float]:
    """Mixes the levels, and updates the spells. Returns the state's mean and variance."""
    levels, mean, variance, memory = mixture.levels, 0.0, 0.0, 0.0
    density, above, below = _log_mean(levels, DENSITY), _log_mean(levels, ABOVE), _log_mean(levels, BELOW)
    for level in range(levels.shape[1]):
        levels[WEIGHT, level] = (
            math.exp(levels[DENSITY, level] - density) if levels[CHANCE, level] > 0 else 0.0
        )
        mean += levels[CHANCE, level] * levels[WEIGHT, level] * levels[MEAN, level]
    for level in range(levels.shape[1]):
        share = levels[CHANCE, level] * levels[WEIGHT, level]
        variance += share * (levels[VARIANCE, level] + (levels[MEAN, level] - mean) ** 2)
        memory += share * levels[MEMORY, level]
    reweigh(mixture.expected, bursts, levels[WEIGHT], mixture.filtered)
    out.side[at], out.log_tail[at] = (1.0, above) if above < below else (-1.0, below)
    out.log_density[at], out.memory[at] = density, memory
    return mean, variance


@kernel
def _predict(
    law: CompiledDiffusion,
    track: GuidedGrid,
    pacing: Pacing,
    intervals: Intervals,
    span: tuple[int, int],
    state: tuple[float, float],
    room: tuple[Cloud, Mixture],
    rng: np.random.Generator,
    out: Predictions,
) -> tuple[float, float]:
    """Fills in some intervals, from the state's mean and variance before them. Returns those after them."""
    mixture, levels = room[1], room[1].levels
    for at in range(span[0], span[1]):
        first, last, least = intervals.nodes[at, 0], intervals.nodes[at, 1], intervals.particles[at]
        gap, noisy = track.gap[last] * (last - first), intervals.variance[at, 1] > 0
        if intervals.opens[at] or not noisy:
            state = intervals.x[at, 0], intervals.variance[at, 0]
        seen, number = Reading(intervals.x[at, 1], intervals.variance[at, 1], 1.0), intervals.numbers[at]
        bursts = pacing.bursts[pacing.burst_of[number]]
        times_table(mixture.filtered, pacing.moves[pacing.move_of[number]], mixture.expected)
        times_table(mixture.expected, bursts, levels[CHANCE])
        for level, pace in enumerate(pacing.paces):
            _guess(track, last, gap * pace, state, seen, levels, level)
        density, above, below = _log_mean(levels, DENSITY), _log_mean(levels, ABOVE), _log_mean(levels, BELOW)
        for level, pace in enumerate(pacing.paces):
            share = max(
                levels[DENSITY, level] - density, levels[ABOVE, level] - above, levels[BELOW, level] - below
            )
            if math.log(levels[CHANCE, level]) + share < LOG_LEAST_SHARE:
                continue
            reading, outwards = _guess(track, last, gap * pace, state, seen, levels, level)
            steps = math.ceil(
                (last - first) * pace if last - first > 1 else gap * pace / track.observed.longest_step
            )
            crossing = Crossing(last, number, steps, gap * pace / max(steps, 1), state[0], state[1], reading)
            outer = inner = 0.0
            count = max(least, ENOUGH if steps > 1 and pace > 1 else min(int(least * pace), ENOUGH))
            for side in (AT, outwards, -outwards):
                # With exact values no score depends on the crossing to the observation, so it can be rough.
                cloud = _part(room[0], (count + 3) // 4 if side == AT and not noisy else count)
                estimate = cross(law, guide_at(track, last), track.measured, crossing, side, cloud, rng)
                if side == AT:
                    levels[DENSITY, level] = estimate
                    levels[MEAN, level], levels[VARIANCE, level], levels[MEMORY, level] = _moments(cloud)
                elif side == outwards:
                    outer = estimate
                    if outer < LOG_LARGEST_TAIL:
                        inner = math.log1p(-math.exp(outer))
                        break
                else:
                    both = max(outer, estimate) + math.log1p(math.exp(-abs(outer - estimate)))
                    outer, inner = outer - both, estimate - both
            levels[ABOVE, level], levels[BELOW, level] = (outer, inner) if outwards > 0 else (inner, outer)
        state = _conclude(mixture, bursts, at, out)
    return state
