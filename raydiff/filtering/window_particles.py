"""The particle filter for means over windows.

A particle passes through a window's nodes in turn. Each step is steered by what the remaining values must add
up to, under a linear drift, and weighted by the exact law. Without error, the last value is then known. To
estimate a tail, each particle aims at a mean of its own, drawn beyond the one observed.
"""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from raydiff.data.series import Series
from raydiff.filtering.filter import Filter, Revealed
from raydiff.filtering.guided_grid import lamperti_of, linearise, push_of
from raydiff.filtering.measurement import Measurements, measurements_at, miss_at
from raydiff.filtering.pacing import Pacing, choose, pacing_of
from raydiff.filtering.particles import PARTICLE_STEPS_PER_CALL, resample
from raydiff.filtering.predictive import Predictions
from raydiff.filtering.transition import CompiledDiffusion, compile_diffusion
from raydiff.filtering.walking import walk
from raydiff.model.draw import Draw
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import inlined, kernel
from raydiff.numerics.kalman import LinearDrift, Reading, linear_step
from raydiff.numerics.normal import draw_beyond, log_density, log_tail

FOR_TAILS = 128  # particles, and twice as many under a random clock
BOLD = 0.25  # the share of particles that draw one pace of a window from a flattened law, in case of a burst
NEWTON_STEPS = 30


class Windows(NamedTuple):
    """For each node, the duration to the next, which is negative between trajectories, and the guide's
    intercept. For each observation, x and the volatility there, and its error in `measured`."""

    gaps: Floats
    intercepts: Floats
    rate: float
    longest_step: float
    x: Floats
    volatility: Floats
    measured: Measurements


class Cloud(NamedTuple):
    """Each particle's x, spell and log weight. For as many windows as are kept, its `parents`, and at each
    node its place and the level of the interval before. `guides` is scratch: a slope, shift and variance a
    node."""

    x: Floats
    spells: Integers
    weights: Floats
    parents: Integers
    places: Floats
    levels: Integers
    guides: Floats


class WindowFilter(Filter):
    """Its segments are whole trajectories."""

    manifold = 16

    def __init__(self, draw: Draw, series: Series) -> None:
        self.draw, self.series = draw, series
        diffusion, errors, self._nodes = draw.diffusion, draw.errors(series), draw.measurement.nodes(series)
        durations, course = draw.timing(self._nodes)
        x, volatility = lamperti_of(diffusion, series.values)
        (drift, step), rows = linearise(diffusion, x, course), np.arange(len(x))
        pushes = push_of(course, np.arange(float(len(self._nodes))), np.repeat(x, draw.measurement.points))
        measured = measurements_at(
            diffusion, series.values, np.zeros(len(x)) if errors is None else errors, rows, len(x)
        )
        gaps = np.where(self._nodes.linked, durations, -1.0)
        self.windows = Windows(gaps, drift.intercept + pushes, drift.rate, step, x, volatility, measured)
        self.law, self._pacing = compile_diffusion(diffusion, course), pacing_of(draw, self._nodes)
        self._firsts = np.flatnonzero(np.r_[True, ~series.linked])
        self.segments, self._time = len(self._firsts), float(durations.sum())

    @property
    def work(self) -> float:
        rate = self.law.range + 4 / self.windows.longest_step
        return self.manifold * (8 * len(self._nodes) + rate * self._time + 4 * self.law.unrest.sum())

    def log_likelihoods(self, particles: int, rng: np.random.Generator) -> Floats:
        return np.add.reduceat(self._follow(self.manifold * particles, rng)[0][0], self._firsts)

    def present(self, particles: int, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        cloud = self._follow(max(particles, 8 * self.manifold), rng)[1]
        chosen = rng.choice(len(cloud.x), count, replace=False)
        return cloud.x[chosen], np.eye(self._pacing.moves.shape[1])[cloud.spells[chosen]]

    def predictions(self, rng: np.random.Generator) -> Predictions:
        row, count = np.flatnonzero(self.series.linked) + 1, FOR_TAILS * min(len(self._pacing.paces), 2)
        log_density, side, log_tail = self._follow(count, rng, tails=True)[0][:, row]
        memory = np.exp(-self.windows.rate * np.diff(self.draw.retimed(self.series).times)[row - 1])
        return Predictions(side, log_tail.clip(max=-1e-3), log_density, memory)

    def revealed(self, particles: int, rng: np.random.Generator) -> Revealed:
        """The path at the nodes, and the paces between them, along the ancestry of one particle."""
        particles *= 2
        cloud, chosen = self._follow(particles, rng, tracing=True)[1], [int(rng.integers(particles))]
        for parents in cloud.parents[::-1]:
            chosen.append(parents[chosen[-1]])
        rows, picked = np.arange(len(cloud.parents)), chosen[:0:-1]
        values = self.draw.diffusion.from_x(cloud.places[rows, picked].ravel())
        paces = self._pacing.paces[cloud.levels[rows, picked].ravel()[1:]]
        return Revealed(self.draw.of_the_path(), replace(self._nodes, values=values), paces, None)

    def _follow(
        self, count: int, rng: np.random.Generator, tails: bool = False, tracing: bool = False
    ) -> tuple[Floats, Cloud]:
        """Rows: each observation's log density; with `tails`, its outer side and the log probability
        there."""
        size, points = len(self.windows.x), self.draw.measurement.points
        shape, whole = (size if tracing else 1, count, points), np.int32
        lineage = np.zeros(shape[:2], whole), np.zeros(shape), np.zeros(shape, whole)
        cloud = Cloud(
            np.zeros(count), np.zeros(count, whole), np.zeros(count), *lineage, np.zeros((points, 3))
        )
        out, spare = np.zeros((3, size)), np.zeros(count, whole)
        # Python sees Ctrl-C only between calls.
        calls = 1 + int(self.work / self.manifold * count / 4 / PARTICLE_STEPS_PER_CALL)
        for rows in pairwise(np.linspace(0, size, min(calls, size) + 1).astype(int)):
            _follow(self.law, self.windows, self._pacing, rows, tails, cloud, spare, rng, out)
        return out, cloud


@inlined
def _draw_levels(
    pacing: Pacing, first: int, spell: int, levels: Integers, rng: np.random.Generator
) -> tuple[int, float]:
    """Of the intervals that lead to a window's nodes. Returns the last spell, and the log weight."""
    if len(pacing.paces) == 1:
        return 0, 0.0
    bold, odds, count = int(rng.random() / BOLD * len(levels)), 0.0, len(pacing.paces)
    for node in range(len(levels)):
        interval = max(first + node - 1, 0)
        spell = choose(pacing.moves[pacing.move_of[interval], spell], rng.random())
        chances, mass, left = pacing.bursts[pacing.burst_of[interval], spell], 0.0, rng.random()
        for level in range(count):
            mass += math.sqrt(chances[level])
        level = choose(chances, left)
        if node == bold:
            level, left = 0, left * mass - math.sqrt(chances[0])
            while left > 0 and level < count - 1:
                level += 1
                left -= math.sqrt(chances[level])
        levels[node], odds = level, odds + 1 / (mass * math.sqrt(chances[level]))
    return spell, -math.log(1 - BOLD + BOLD * odds / len(levels))


@inlined
def _lay_guides(windows: Windows, paces: Floats, first: int, levels: Integers, guides: Floats) -> None:
    """Under the linear drift, the sum of x from each node on is slope × x there + shift + N(0, variance)."""
    slope, shift, variance = 1.0, 0.0, 0.0
    for node in range(len(guides) - 1, -1, -1):
        guides[node, 0], guides[node, 1], guides[node, 2] = slope, shift, variance
        drift = LinearDrift(windows.intercepts[first + node], windows.rate)
        decay, moved, added = linear_step(drift, windows.gaps[max(first + node - 1, 0)] * paces[levels[node]])
        slope, shift, variance = 1 + slope * decay, shift + slope * moved, variance + slope * slope * added


@inlined
def _guess(windows: Windows, row: int, x: float, duration: float, guides: Floats) -> tuple[float, float]:
    """The mean and sd of the observation, less the one made, for a particle at x before the window."""
    points = len(guides)
    decay, moved, added = linear_step(LinearDrift(windows.intercepts[row * points], windows.rate), duration)
    scale, error = windows.volatility[row] / points, windows.measured.error[row]
    mean = guides[0, 0] * (decay * x + moved) + guides[0, 1] - points * windows.x[row]
    return scale * mean, math.hypot(scale * math.sqrt(guides[0, 0] ** 2 * added + guides[0, 2]), error)


@inlined
def _solve(windows: Windows, row: int, wanted: float) -> tuple[float, float]:
    """The x whose value is `wanted` above the observation, and the volatility there; 0 if there is none."""
    x = windows.x[row]
    for _ in range(NEWTON_STEPS):
        miss, volatility = miss_at(windows.measured, row, x)
        if not 0 < volatility < np.inf:
            break
        if abs(wanted - miss) < 1e-9 * volatility * (1 + abs(x)):
            return x, volatility
        x += (wanted - miss) / volatility
    return windows.x[row], 0.0


@inlined
def _pass(
    law: CompiledDiffusion, windows: Windows, paces: Floats, row: int, x: float, aim: float, levels: Integers,
    guides: Floats, places: Floats, rng: np.random.Generator,
) -> float:  # fmt: skip
    """Takes a particle through a window whose mean is seen `aim` above the observation. Returns its log
    weight."""
    points, spread = len(guides), windows.volatility[row]
    left, weight, error = points * aim, 0.0, points * windows.measured.error[row]
    for node in range(points):
        at, seen = row * points + node, (points - node) * windows.x[row] + left / spread - guides[node, 1]
        reading = Reading(seen, guides[node, 2] + (error / spread) ** 2, guides[node, 0])
        if reading.variance == 0:
            seen, volatility = _solve(windows, row, left)
            if volatility == 0:
                places[node] = x
                return -np.inf
            reading, weight = Reading(seen, 0.0, 1.0), weight + math.log(points / volatility)
        if opening := at == 0 or windows.gaps[at - 1] < 0:
            shock = math.sqrt(reading.variance) / reading.slope * rng.standard_normal()
            x, moved = seen / reading.slope + shock, -log_density(shock, reading.variance / reading.slope**2)
        else:
            interval = at - 1, windows.gaps[at - 1] * paces[levels[node]], windows.longest_step
            x, moved = walk(law, LinearDrift(windows.intercepts[at], windows.rate), interval, x, reading, rng)
        miss, volatility = miss_at(windows.measured, row, x)
        # A trajectory's flat prior is on the value, not on x.
        places[node], left, weight = (
            x,
            left - miss,
            weight + moved + (math.log(volatility) if opening else 0.0),
        )
    return weight + (log_density(left / points, (error / points) ** 2) if error > 0 else 0.0)


@kernel
def _follow(
    law: CompiledDiffusion, windows: Windows, pacing: Pacing, rows: tuple[int, int], tails: bool,
    cloud: Cloud, spells: Integers, rng: np.random.Generator, out: Floats,
) -> None:  # fmt: skip
    count, guides, points = len(cloud.x), cloud.guides, len(cloud.guides)
    for row in range(rows[0], rows[1]):
        kept, first, side = row % len(cloud.parents), row * points, 0.0
        parents, places, levels = cloud.parents[kept], cloud.places[kept], cloud.levels[kept]
        # First the tail, if it is wanted and the trajectory has a past; then the observation itself.
        for beyond in range(int(tails and row > 0 and windows.gaps[max(first - 1, 0)] > 0), -1, -1):
            for particle in range(count if beyond else 0):
                _lay_guides(windows, pacing.paces, first, levels[particle], guides)
                side -= _guess(windows, row, cloud.x[particle], windows.gaps[first - 1], guides)[0]
            side = math.copysign(1.0, side)
            for particle in range(count):
                spells[particle], weight = _draw_levels(
                    pacing, first, cloud.spells[particle], levels[particle], rng
                )
                _lay_guides(windows, pacing.paces, first, levels[particle], guides)
                x, aim = cloud.x[particle], 0.0
                if beyond:
                    mean, spread = _guess(
                        windows, row, x, windows.gaps[first - 1] * pacing.paces[levels[particle, 0]], guides
                    )
                    spread *= 1.2  # so that the weights stay bounded where the guess is too narrow
                    aim = mean + side * spread * draw_beyond(-side * mean / spread, rng)
                    weight += log_tail(-side * mean / spread) - log_density(aim - mean, spread * spread)
                weight += _pass(
                    law, windows, pacing.paces, row, x, aim, levels[particle], guides, places[particle], rng
                )
                cloud.weights[particle] = weight if weight > -1e300 else -1e300
            out[2 * beyond, row], out[1, row] = resample(cloud.weights, True, rng.random(), parents), side
        for particle in range(count):
            cloud.x[particle], cloud.spells[particle] = (
                places[parents[particle], points - 1],
                spells[parents[particle]],
            )
