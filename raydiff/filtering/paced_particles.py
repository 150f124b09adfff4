"""The particle filter for intervals with an unknown of their own: a random pace, or the turns round a circle.

A particle is a place x with the chance of each spell. In each interval, the pairs of a particle and a level
are weighed by a Gaussian guess, some are kept, and those cross by the exact transition law. The weights
correct for the guess, so the likelihood's estimate is unbiased. At an exact observation the particles all
stand in one place, and merge. On a circle, each draws its turns before it crosses.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from raydiff.data.series import Series
from raydiff.filtering.filter import FEWEST_FOR_TAILS, Filter, Revealed
from raydiff.filtering.guided_grid import GuidedGrid, guide_at
from raydiff.filtering.measurement import miss_at
from raydiff.filtering.pacing import Pacing, pacing_of, times_table
from raydiff.filtering.parameters import Draw
from raydiff.filtering.particles import PARTICLE_STEPS_PER_CALL
from raydiff.filtering.predictive import Predictions
from raydiff.filtering.transition import CompiledDiffusion, point_at
from raydiff.filtering.walking import walk
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import inlined, kernel
from raydiff.numerics.kalman import LinearDrift, Reading, linear_step
from raydiff.numerics.normal import log_density, log_tail

# Pairs are kept in proportion to this power of their weight. Below 1, it spares some for a surprise.
MERGED_POWER, POWER = 0.5, 0.85


class Cloud(NamedTuple):
    """Each particle's place, its log weight, and the chance of each spell."""

    x: Floats
    weights: Floats
    spells: Floats

    @classmethod
    def empty(cls, count: int, spells: int) -> "Cloud":
        return cls(np.zeros(count), np.zeros(count), np.full((count, spells), 1 / spells))


class Room(NamedTuple):
    """For each parent, the `expected` spells, and each level's `prior` and `appeal`. Then each level's
    decay, shift and variance; and for as many intervals as are kept, each particle's parent, level and
    turns."""

    expected: Floats
    prior: Floats
    appeal: Floats
    steps: Floats
    lineage: Integers


class Route(NamedTuple):
    """Each interval's gap, which is negative between trajectories, and each observation's variance in x."""

    gaps: Floats
    variances: Floats
    turn: float
    merging: bool


class PacedFilter(Filter):
    """Its segments are whole trajectories."""

    manifold = 16

    def __init__(self, draw: Draw, series: Series) -> None:
        super().__init__(draw, series)
        self.pacing, observed = pacing_of(draw, series), self.track.observed
        variances = (self.track.measured.error[observed.nodes] / observed.volatility) ** 2
        self._route = Route(
            np.where(series.linked, self.durations, -1.0), variances, draw.diffusion.model.turn, False
        )
        self._firsts = np.flatnonzero(np.r_[True, ~series.linked])
        self.segments = len(self._firsts)

    @property
    def work(self) -> float:
        return self.manifold * super().work * (3 if self._route.variances.any() else 1)

    def log_likelihoods(self, particles: int, rng: np.random.Generator) -> Floats:
        return np.add.reduceat(self._follow(self.manifold * particles, rng, False)[0], self._firsts)

    def present(self, particles: int, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draws of x at the last observation, each with the chance of each spell."""
        cloud = self._follow(max(particles, 8 * self.manifold), rng, False)[1]
        chosen = rng.choice(len(cloud.x), count, p=_shares(cloud.weights))
        return cloud.x[chosen], cloud.spells[chosen]

    def revealed(self, particles: int, rng: np.random.Generator) -> Revealed:
        """Along the ancestry of one particle."""
        _, cloud, lineage = self._follow(particles, rng, True)
        drawn = np.empty((len(self._route.gaps), 2), np.int64)
        _trace(lineage, rng.choice(particles, p=_shares(cloud.weights)), drawn)
        paces, turns = self.pacing.paces[drawn[:, 0]], np.r_[0.0, np.cumsum(drawn[:, 1])]
        return Revealed(self.draw, self.series, paces, turns)

    def predictions(self, rng: np.random.Generator) -> Predictions:
        if not self._route.turn:
            return super().predictions(rng)
        # Given turns that are drawn from their posterior, the steps are those of the process on a line.
        return Filter(self.draw, self.series, turns=self.revealed(FEWEST_FOR_TAILS, rng).turns).predictions(
            rng
        )

    def _follow(self, count: int, rng: np.random.Generator, tracing: bool) -> tuple[Floats, Cloud, Integers]:
        size = len(self._route.variances)
        route = self._route._replace(merging=not (tracing or self._route.variances.any()))
        lineage = np.zeros((size if tracing else 1, count, 3), np.int32)
        spells, levels = self.pacing.bursts.shape[1:]
        prior, appeal = np.empty((2, count, levels))
        room = Room(np.empty((count, spells)), prior, appeal, np.empty((levels, 3)), lineage)
        clouds, logs = (Cloud.empty(count, spells), Cloud.empty(count, spells)), np.empty(size)
        # Python sees Ctrl-C only between calls.
        calls = 1 + int(self.work / self.manifold * count / 4 / PARTICLE_STEPS_PER_CALL)
        for rows in pairwise(np.linspace(0, size, min(calls, size) + 1).astype(int)):
            _follow(self.law, self.track, self.pacing, route, rows, clouds, room, rng, logs)
        return logs, clouds[(size - 1) % 2], lineage


def _shares(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


@kernel
def _trace(lineage: Integers, particle: int, drawn: Integers) -> None:
    for interval in range(len(drawn) - 1, -1, -1):
        drawn[interval, 0], drawn[interval, 1] = (
            lineage[interval + 1, particle, 1],
            lineage[interval + 1, particle, 2],
        )
        particle = lineage[interval + 1, particle, 0]


@inlined
def _appraise(
    law: CompiledDiffusion, pacing: Pacing, interval: int, rate: float, turn: float, reading: Reading,
    old: Cloud, parents: int, power: float, room: Room,
) -> float:  # fmt: skip
    """Fill in the room's first three arrays. Returns the sum of the appeals."""
    top = -np.inf
    for parent in range(parents):
        times_table(old.spells[parent], pacing.moves[pacing.move_of[interval]], room.expected[parent])
        times_table(room.expected[parent], pacing.bursts[pacing.burst_of[interval]], room.prior[parent])
        x = old.x[parent]
        pull = point_at(law, x, interval + 0.5).alpha * (turn == 0) + rate * x
        for level in range(len(pacing.paces)):
            surprise = reading.seen - room.steps[level, 0] * x - room.steps[level, 1] * pull
            surprise -= turn * np.rint(surprise / turn) if turn else 0.0
            variance, prior = room.steps[level, 2] + reading.variance, room.prior[parent, level]
            log = old.weights[parent] + math.log(prior / math.sqrt(variance)) - surprise**2 / (2 * variance)
            room.appeal[parent, level] = log
            top = max(top, log)
    mass = 0.0
    for parent in range(parents):
        for level in range(len(pacing.paces)):
            room.appeal[parent, level] = math.exp(power * (room.appeal[parent, level] - top))
            mass += room.appeal[parent, level]
    return mass


@inlined
def _turns(step: float, variance: float, turn: float, rng: np.random.Generator) -> tuple[int, float]:
    """Whole turns to add to a step, and the log of their chance: a Gaussian step, rounded to the nearest."""
    if turn == 0:
        return 0, 0.0
    spread = math.sqrt(variance)
    turns = np.rint((spread * rng.standard_normal() - step) / turn)
    distance = abs(step + turns * turn)
    nearer, further = log_tail((distance - turn / 2) / spread), log_tail((distance + turn / 2) / spread)
    return int(turns), nearer + math.log1p(-math.exp(further - nearer))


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
        for spell in range(cloud.spells.shape[1] if merging and particle and share > 0 else 0):
            cloud.spells[0, spell] += (cloud.spells[particle, spell] - cloud.spells[0, spell]) * share / mass
    for particle in range(len(cloud.x)):
        cloud.weights[particle] -= top + math.log(mass)
        if merging:
            cloud.weights[particle] = -np.inf if particle else 0.0
    return top + math.log(mass)


@kernel
def _follow(
    law: CompiledDiffusion, track: GuidedGrid, pacing: Pacing, route: Route, rows: tuple[int, int],
    clouds: tuple[Cloud, Cloud], room: Room, rng: np.random.Generator, logs: Floats,
) -> None:  # fmt: skip
    """Each observation's log predictive density. Its particles go in `clouds[row % 2]`."""
    for row in range(rows[0], rows[1]):
        new, old, lineage = clouds[row % 2], clouds[1 - row % 2], room.lineage[row % len(room.lineage)]
        count, reading = len(new.x), Reading(track.observed.x[row], route.variances[row], 1.0)
        if row == 0 or route.gaps[row - 1] < 0:
            ancestor, left = 0, rng.random() - math.exp(old.weights[0])
            while left > 0 and ancestor < count - 1:
                ancestor += 1
                left -= math.exp(old.weights[ancestor])
            for particle in range(count):
                shock = math.sqrt(reading.variance) * rng.standard_normal()
                new.x[particle], lineage[particle, 0] = reading.seen + shock, ancestor
                new.weights[particle] = _observe(track, row, new.x[particle], True) - math.log(count)
                new.weights[particle] -= log_density(shock, reading.variance) if reading.variance > 0 else 0.0
            logs[row] = _settle(new, route.merging)
            continue
        gap, rate, parents = route.gaps[row - 1], track.drift.rate, 1 if route.merging else count
        for level in range(len(pacing.paces)):
            decay, shift, variance = linear_step(LinearDrift(1.0, rate), gap * pacing.paces[level])
            room.steps[level, 0], room.steps[level, 1], room.steps[level, 2] = decay, shift, variance
        power = MERGED_POWER if route.merging else POWER
        mass = _appraise(law, pacing, row - 1, rate, route.turn, reading, old, parents, power, room)
        bursts, particle, reached = pacing.bursts[pacing.burst_of[row - 1]], 0, rng.random()
        for parent in range(parents):
            for level in range(len(pacing.paces)):
                # Systematic sampling: a pair is kept with the chance min(wanted, 1), and its copies share it.
                wanted, prior = count * room.appeal[parent, level] / mass, room.prior[parent, level]
                reached, duration = reached + wanted, gap * pacing.paces[level]
                copies = min(int(reached), count) - particle if reached < np.inf else 0
                for copy in range(particle, particle + copies):
                    turns, chance = _turns(
                        reading.seen - old.x[parent], duration + reading.variance, route.turn, rng
                    )
                    start, interval = (
                        old.x[parent] - turns * route.turn,
                        (row - 1, duration, track.observed.longest_step),
                    )
                    x, weight = walk(
                        law, guide_at(track, track.observed.nodes[row]), interval, start, reading, rng
                    )
                    weight += _observe(track, row, x, False) + math.log(prior / (copies * min(wanted, 1.0)))
                    new.x[copy], new.weights[copy] = x, old.weights[parent] + weight - chance
                    lineage[copy, 0], lineage[copy, 1], lineage[copy, 2] = parent, level, turns
                    for spell in range(len(bursts)):
                        new.spells[copy, spell] = room.expected[parent, spell] * bursts[spell, level] / prior
                particle += copies
        for unfilled in range(particle, count):
            new.x[unfilled], new.weights[unfilled] = reading.seen, -np.inf
        logs[row] = _settle(new, route.merging)
