"""The particles' steps through the exact transition law, for point observations at known durations.

Each step's weight holds an unbiased estimate of the transition density, so nothing is discretised.
The Gaussian guide of `guided_grid.py` only steers the particles.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raydiff.filtering.guided_grid import GuidedGrid
from raydiff.filtering.measurement import miss_at
from raydiff.filtering.transition import (
    CompiledDiffusion,
    approximate_step,
    log_transition,
    point_at,
)
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import inlined, kernel
from raydiff.numerics.kalman import Reading, condition
from raydiff.numerics.normal import LOG_ROOT_2PI, log_density

PARTICLE_STEPS_PER_CALL = 1_000_000


class Particles(NamedTuple):
    """The particles with their log weights, and as much of their past as a path needs."""

    x: Floats
    weights: Floats
    history: Floats
    parents: NDArray[np.int32]


@inlined
def _move(
    law: CompiledDiffusion, track: GuidedGrid, node: int, x: float, rng: np.random.Generator
) -> tuple[float, float]:
    """A particle's next place, and the log of the transition density over the proposal's."""
    start, step, end, weight = (
        point_at(law, x, track.when[node - 1]),
        track.gap[node],
        track.centre[node],
        0.0,
    )
    if track.precision[node] < np.inf:
        mean, variance = approximate_step(start, step)
        if track.precision[node] > 0:
            mean, variance, _, _ = condition(mean, variance, Reading(end, 1 / track.precision[node], 1.0))
        spread, shock = math.sqrt(variance), rng.standard_normal()
        end, weight = mean + spread * shock, math.log(spread) + LOG_ROOT_2PI + shock * shock / 2
    return end, weight + log_transition(law, start, point_at(law, end, track.when[node]), step, rng)


@inlined
def resample(weights: Floats, force: bool, offset: float, parents: NDArray[np.int32]) -> float:
    """Resamples systematically once the log weights are uneven. Returns the log of what it took out."""
    count, top, total, squares = len(weights), -np.inf, 0.0, 0.0
    for particle in range(count):
        top = max(top, weights[particle])
        parents[particle] = particle
    for particle in range(count):
        share = math.exp(weights[particle] - top)
        total, squares = total + share, squares + share * share
    if not force and total * total > 0.7 * count * squares:
        return 0.0
    parent, reached = 0, math.exp(weights[0] - top)
    for particle in range(count):
        while reached < (particle + offset) * total / count and parent < count - 1:
            parent += 1
            reached += math.exp(weights[parent] - top)
        parents[particle] = parent
    for particle in range(count):
        weights[particle] = 0.0
    return top + math.log(total / count)


@kernel
def follow_segments(
    law: CompiledDiffusion,
    track: GuidedGrid,
    begin: int,
    end: int,
    cloud: Particles,
    rng: np.random.Generator,
    path: Floats,
    out: Floats,
) -> None:
    x, weights, history, parents = cloud
    count = len(x)
    for segment in range(begin, end):
        first, last, total = track.first[segment], track.last[segment], 0.0
        for node in range(first, last + 1):
            row, error = (node - first) % len(history), track.measured.error[node]
            for particle in range(count):
                here, weight = x[particle], 0.0
                if node > first:
                    weight = track.ahead_precision[node - 1] * (here - track.ahead_centre[node - 1]) ** 2 / 2
                    if track.gap[node] > 0:
                        here, moved = _move(law, track, node, here, rng)
                        weight += moved
                elif error > 0:
                    spread, shock = track.precision[node] ** -0.5, rng.standard_normal()
                    here = track.centre[node] + spread * shock
                    weight = math.log(spread) + LOG_ROOT_2PI + shock * shock / 2
                else:
                    here = track.centre[node]
                if error > 0:
                    miss, volatility = miss_at(track.measured, node, here)
                    weight += log_density(miss / error, 1.0) - math.log(error)
                    if node == first:  # the flat prior is on the value, not on x
                        weight += math.log(volatility)
                if node < last:
                    weight -= track.ahead_precision[node] * (here - track.ahead_centre[node]) ** 2 / 2
                history[row, particle] = here
                weights[particle] += weight if weight > -1e300 else -1e300
            total += resample(weights, node == last, rng.random(), parents[row])
            for particle in range(count):
                x[particle] = history[row, parents[row, particle]]
        out[segment] = total + track.log_slope[segment]
        if len(path):
            chosen = int(rng.random() * count)
            for node in range(last, first - 1, -1):
                chosen = parents[node - first, chosen]
                path[node] = history[node - first, chosen]
