"""The filter: all that likelihood, residuals, forecasts and imputation ask of a draw and a series."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from raydiff.data.series import Series
from raydiff.filtering.guided_grid import lay_track
from raydiff.filtering.pacing import pacing_of
from raydiff.filtering.particles import PARTICLE_STEPS_PER_CALL, Particles, follow_segments
from raydiff.filtering.predictive import Intervals, Predictions, predict
from raydiff.filtering.transition import compile_diffusion
from raydiff.model.draw import Draw
from raydiff.numerics.arrays import Floats

FEWEST_FOR_TAILS, MOST_FOR_TAILS = 32, 256  # particles
TAIL_BUDGET = 4e6  # Poisson points


class Revealed(NamedTuple):
    """Point observations at known durations: each interval's pace, and any turns before each value."""

    draw: Draw
    series: Series
    paces: Floats
    turns: Floats | None


class Filter:
    """A particle filter for one draw on one series. A run gives each segment's likelihood and a path.

    It takes any random `paces` of the intervals as given, and likewise the `turns` before each value. A
    subclass follows such unknowns too, and spends `manifold` particles for each one that this would.
    """

    manifold = 1

    def __init__(
        self, draw: Draw, series: Series, paces: Floats | float = 1.0, turns: Floats | None = None
    ) -> None:
        self.draw, self.series, (self.durations, course) = draw, series, draw.timing(series)
        self.track, self.nodes = lay_track(draw, series, self.durations * paces, course, turns)
        self.law, self.segments = compile_diffusion(draw.diffusion, course), len(self.track.first)

    @property
    def work(self) -> float:
        """The cost of one particle, in Poisson points; a step costs about as much as four."""
        return (
            4 * len(self.track.gap) + self.law.range * float(self.track.gap.sum()) + 4 * self.law.unrest.sum()
        )

    def log_likelihoods(self, particles: int, rng: np.random.Generator) -> Floats:
        """The logarithm of an unbiased estimate for each segment. The estimates are independent."""
        return self._run(particles, rng, np.empty(0))[0]

    def path(self, particles: int, rng: np.random.Generator) -> Floats:
        """x at every node, along the ancestry of one particle drawn by its final weight."""
        path = self.track.centre.copy()
        self._run(particles, rng, path)
        return path

    def present(self, particles: int, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draws of x at the last node, each with the chance of each of the clock's spells: here, the one."""
        return rng.choice(self._run(particles, rng, np.empty(0))[1], count, replace=False), np.ones(
            (count, 1)
        )

    def revealed(self, particles: int, rng: np.random.Generator) -> Revealed:
        """One draw of whatever this filter follows besides the state."""
        return Revealed(self.draw, self.series, np.ones(len(self.series)), None)

    def predictions(self, rng: np.random.Generator) -> Predictions:
        """For each observation that follows another, with the densities in the value."""
        series, observed = self.series, self.track.observed
        row, noisy = np.flatnonzero(series.linked) + 1, self.draw.noisy(series)
        variance = (self.track.measured.error[observed.nodes] / observed.volatility) ** 2
        # More particles cross an interval in a short series, and fewer where the weights are nearly even.
        most = np.clip(TAIL_BUDGET / self.work, FEWEST_FOR_TAILS, MOST_FOR_TAILS)
        share = np.clip(self.durations[row - 1] / observed.longest_step / 2, 1 / 2 if noisy else 1 / 16, 1)
        ends, opens = np.c_[row - 1, row], np.r_[True, np.diff(row) > 1]
        particles = np.ceil(most * share).astype(np.int64)
        intervals = Intervals(
            observed.nodes[ends], observed.x[ends], variance[ends], opens, particles, row - 1
        )
        found = predict(self.law, self.track, pacing_of(self.draw, series), intervals, self.work, rng)
        stretch = 0.0 if noisy else np.log(observed.volatility[row])
        return found._replace(log_density=found.log_density - stretch)

    def _run(self, particles: int, rng: np.random.Generator, path: Floats) -> tuple[Floats, Floats]:
        first, last = self.track.first, self.track.last
        kept = int((last - first).max(initial=0)) + 1 if len(path) else 1
        history, parents = np.empty((kept, particles)), np.empty((kept, particles), np.int32)
        cloud = Particles(np.zeros(particles), np.zeros(particles), history, parents)
        out = np.empty(len(first))
        # Python sees Ctrl-C only between calls.
        calls = 1 + int(self.work * particles / 4 / PARTICLE_STEPS_PER_CALL)
        cuts = np.linspace(0, len(first), min(calls, len(first)) + 1).astype(int)
        for begin, end in pairwise(cuts):
            follow_segments(self.law, self.track, begin, end, cloud, rng, path, out)
        return out, cloud.x
