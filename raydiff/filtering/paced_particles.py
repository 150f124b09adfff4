"""The particle filter under a random clock, where each interval's duration is unknown too.

A particle is a place x with the chance of each spell. In each interval, the pairs of a particle and a level
are weighed by a Gaussian guess, some are kept, and those cross by the exact transition law. The weights
correct for the guess, so the likelihood's estimate is unbiased. At an exact observation the particles all
stand in one place, and merge.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from raydiff.data.series import Series
from raydiff.diffusion.killing import alpha_at
from raydiff.filtering.guided_grid import GuidedGrid, lay_track
from raydiff.filtering.measurement import miss_at
from raydiff.filtering.pacing import Pacing, pacing_of, times_table
from raydiff.filtering.parameters import Draw
from raydiff.filtering.particles import PARTICLE_STEPS_PER_CALL, Filter
from raydiff.filtering.transition import CompiledDiffusion, approximate_step, log_transition, point_at
from raydiff.model.clock.levels import LEVELS, SPELLS
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import inlined, kernel
from raydiff.numerics.kalman import LinearDrift, Reading, condition, linear_step, reading_before
from raydiff.numerics.normal import log_density

MANIFOLD = 16  # particles for each one that a regular clock would need
# Pairs are kept in proportion to this power of their weight. Below 1, it spares some for a surprise.
MERGED_POWER, POWER = 0.5, 0.85


class Cloud(NamedTuple):
    """Each particle's place, its log weight, and the chance of each spell."""

    x: Floats
    weights: Floats
    spells: Floats

    @classmethod
    def empty(cls, count: int) -> "Cloud":
        return cls(np.zeros(count), np.zeros(count), np.full((count, SPELLS), 1 / SPELLS))


class Room(NamedTuple):
    """For each parent, the `expected` spells, and each level's `prior` and `appeal`. Then each level's
    decay, shift and variance; and for as many intervals as are kept, each particle's parent and level."""

    expected: Floats
    prior: Floats
    appeal: Floats
    steps: Floats
    lineage: Integers


class Course(NamedTuple):
    """Each interval's gap, which is negative between trajectories, and each observation's variance in x."""

    gaps: Floats
    variances: Floats
    merging: bool


class PacedFilter(Filter):
    """Its segments are whole trajectories."""

    def __init__(self, draw: Draw, series: Series) -> None:
        super().__init__(draw.diffusion, lay_track(draw, series)[0])
        self.pacing, observed = pacing_of(draw, series), self.track.observed
        variances = (self.track.measured.error[observed.nodes] / observed.volatility) ** 2
        self._course = Course(np.where(series.linked, np.diff(series.times), -1.0), variances, False)
        self._firsts = np.flatnonzero(np.r_[True, ~series.linked])
        self.segments = len(self._firsts)

    @property
    def work(self) -> float:
        return MANIFOLD * super().work * (3 if self._course.variances.any() else 1)

    def log_likelihoods(self, particles: int, rng: np.random.Generator) -> Floats:
        return np.add.reduceat(self._follow(MANIFOLD * particles, rng, False)[0], self._firsts)

    def present(self, particles: int, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draws of x at the last observation, each with the chance of each spell."""
        cloud = self._follow(max(particles, 8 * MANIFOLD), rng, False)[1]
        chosen = rng.choice(len(cloud.x), count, p=_shares(cloud.weights))
        return cloud.x[chosen], cloud.spells[chosen]

    def paces(self, particles: int, rng: np.random.Generator) -> Floats:
        """A draw of each interval's pace, along the ancestry of one particle."""
        _, cloud, lineage = self._follow(particles, rng, True)
        levels = np.empty(len(self._course.gaps), np.int64)
        _trace(lineage, rng.choice(particles, p=_shares(cloud.weights)), levels)
        return self.pacing.paces[levels]

    def _follow(self, count: int, rng: np.random.Generator, tracing: bool) -> tuple[Floats, Cloud, Integers]:
        size = len(self._course.variances)
        course = self._course._replace(merging=not (tracing or self._course.variances.any()))
        lineage = np.zeros((size if tracing else 1, count, 2), np.int32)
        prior, appeal = np.empty((2, count, LEVELS))
        room = Room(np.empty((count, SPELLS)), prior, appeal, np.empty((LEVELS, 3)), lineage)
        clouds, logs = (Cloud.empty(count), Cloud.empty(count)), np.empty(size)
        # Python sees Ctrl-C only between calls.
        calls = 1 + int(self.work / MANIFOLD * count / 4 / PARTICLE_STEPS_PER_CALL)
        for rows in pairwise(np.linspace(0, size, min(calls, size) + 1).astype(int)):
            _follow(self.law, self.track, self.pacing, course, rows, clouds, room, rng, logs)
        return logs, clouds[(size - 1) % 2], lineage


def _shares(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


@kernel
def _trace(lineage: Integers, particle: int, levels: Integers) -> None:
    for interval in range(len(levels) - 1, -1, -1):
        particle, levels[interval] = lineage[interval + 1, particle, 0], lineage[interval + 1, particle, 1]


@inlined
def _appraise(
    law: CompiledDiffusion, pacing: Pacing, interval: int, rate: float, reading: Reading, old: Cloud,
    parents: int, power: float, room: Room,
) -> float:  # fmt: skip
    """Fill in the room's first three arrays. Returns the sum of the appeals."""
    top = -np.inf
    for parent in range(parents):
        times_table(old.spells[parent], pacing.moves[pacing.move_of[interval]], room.expected[parent])
        times_table(room.expected[parent], pacing.bursts[pacing.burst_of[interval]], room.prior[parent])
        x = old.x[parent]
        pull = alpha_at(law.pieces, x) + rate * x
        for level in range(LEVELS):
            surprise = reading.seen - room.steps[level, 0] * x - room.steps[level, 1] * pull
            variance, prior = room.steps[level, 2] + reading.variance, room.prior[parent, level]
            log = old.weights[parent] + math.log(prior / math.sqrt(variance)) - surprise**2 / (2 * variance)
            room.appeal[parent, level] = log
            top = max(top, log)
    mass = 0.0
    for parent in range(parents):
        for level in range(LEVELS):
            room.appeal[parent, level] = math.exp(power * (room.appeal[parent, level] - top))
            mass += room.appeal[parent, level]
    return mass


@inlined
def _cross(
    law: CompiledDiffusion,
    track: GuidedGrid,
    x: float,
    duration: float,
    reading: Reading,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """Where a particle ends, and the log of the transition density over the proposal's."""
    steps, weight, start = math.ceil(duration / track.observed.longest_step), 0.0, point_at(law, x)
    for left in range(steps - 1, -1, -1):
        step = duration / steps
        guide, x = reading_before(reading, track.drift, left * step), reading.seen
        if guide.variance > 0:
            mean, variance = approximate_step(start, step)
            mean, variance, _, _ = condition(mean, variance, guide)
            x = mean + math.sqrt(variance) * rng.standard_normal()
            weight -= log_density(x - mean, variance)
        end = point_at(law, x)
        weight, start = weight + log_transition(law, start, end, step, rng), end
    return x, weight


@inlined
def _observe(track: GuidedGrid, row: int, x: float, opening: bool) -> float:
    """The log weight that an observation gives a particle at x."""
    node = track.observed.nodes[row]
    error = track.measured.error[node]
    if error == 0:
        return 0.0 if opening else -math.log(track.observed.volatility[row])
    miss, volatility = miss_at(track.measured, node, x)
    # A trajectory's flat prior is on the value, not on x.
    return log_density(miss, error * error) + (math.log(volatility) if opening else 0.0)


@inlined
def _settle(cloud: Cloud, merging: bool) -> float:
    """Make the weights sum to 1, and return the log of their sum. Merging leaves it all on the first."""
    top, mass = -np.inf, 0.0
    for particle in range(len(cloud.x)):
        cloud.weights[particle] = cloud.weights[particle] if cloud.weights[particle] > -1e300 else -1e300
        top = max(top, cloud.weights[particle])
    for particle in range(len(cloud.x)):
        share = math.exp(cloud.weights[particle] - top)
        mass += share
        for spell in range(SPELLS if merging and particle and share > 0 else 0):
            cloud.spells[0, spell] += (cloud.spells[particle, spell] - cloud.spells[0, spell]) * share / mass
    for particle in range(len(cloud.x)):
        cloud.weights[particle] -= top + math.log(mass)
        if merging:
            cloud.weights[particle] = -np.inf if particle else 0.0
    return top + math.log(mass)


@kernel
def _follow(
    law: CompiledDiffusion, track: GuidedGrid, pacing: Pacing, course: Course, rows: tuple[int, int],
    clouds: tuple[Cloud, Cloud], room: Room, rng: np.random.Generator, logs: Floats,
) -> None:  # fmt: skip
    """Each observation's log predictive density. Its particles go in `clouds[row % 2]`."""
    for row in range(rows[0], rows[1]):
        new, old, lineage = clouds[row % 2], clouds[1 - row % 2], room.lineage[row % len(room.lineage)]
        count, reading = len(new.x), Reading(track.observed.x[row], course.variances[row], 1.0)
        if row == 0 or course.gaps[row - 1] < 0:
            ancestor, left = 0, rng.random() - math.exp(old.weights[0])
            while left > 0 and ancestor < count - 1:
                ancestor += 1
                left -= math.exp(old.weights[ancestor])
            for particle in range(count):
                shock = math.sqrt(reading.variance) * rng.standard_normal()
                new.x[particle], lineage[particle, 0] = reading.seen + shock, ancestor
                new.weights[particle] = _observe(track, row, new.x[particle], True) - math.log(count)
                new.weights[particle] -= log_density(shock, reading.variance) if reading.variance > 0 else 0.0
            logs[row] = _settle(new, course.merging)
            continue
        gap, rate, parents = course.gaps[row - 1], track.drift.rate, 1 if course.merging else count
        for level in range(LEVELS):
            decay, shift, variance = linear_step(LinearDrift(1.0, rate), gap * pacing.paces[level])
            room.steps[level, 0], room.steps[level, 1], room.steps[level, 2] = decay, shift, variance
        power = MERGED_POWER if course.merging else POWER
        mass = _appraise(law, pacing, row - 1, rate, reading, old, parents, power, room)
        bursts, particle, reached = pacing.bursts[pacing.burst_of[row - 1]], 0, rng.random()
        for parent in range(parents):
            for level in range(LEVELS):
                # Systematic sampling: a pair is kept with the chance min(wanted, 1), and its copies share it.
                wanted, prior = count * room.appeal[parent, level] / mass, room.prior[parent, level]
                reached += wanted
                copies = min(int(reached), count) - particle if reached < np.inf else 0
                for copy in range(particle, particle + copies):
                    x, weight = _cross(law, track, old.x[parent], gap * pacing.paces[level], reading, rng)
                    weight += _observe(track, row, x, False) + math.log(prior / (copies * min(wanted, 1.0)))
                    new.x[copy], new.weights[copy] = x, old.weights[parent] + weight
                    lineage[copy, 0], lineage[copy, 1] = parent, level
                    for spell in range(SPELLS):
                        new.spells[copy, spell] = room.expected[parent, spell] * bursts[spell, level] / prior
                particle += copies
        for unfilled in range(particle, count):
            new.x[unfilled], new.weights[unfilled] = reading.seen, -np.inf
        logs[row] = _settle(new, course.merging)
