"""A particle filter through the exact transition law, in the Lamperti coordinate.

A step from x to y has the density N(y − x; h) exp(A(y) − A(x)) E exp(−∫G), the mean being over
Brownian bridges. Its weight holds an unbiased Poisson estimate of that mean, so nothing is
discretised. The Gaussian guide of `tracks` only steers the particles.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raydiff.diffusion.diffusion import Diffusion
from raydiff.diffusion.inverse import invert_at
from raydiff.diffusion.killing import PiecewisePolynomial, killing_at, polynomial_at, row_at
from raydiff.diffusion.splines import combine
from raydiff.diffusion.transforms import NAMES
from raydiff.filtering.guided_grid import GuidedGrid
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import inlined, kernel

LOG_ROOT_2PI = math.log(2 * math.pi) / 2
PARTICLE_STEPS_PER_CALL = 1_000_000


class CompiledDiffusion(NamedTuple):
    """G lies between `lower` and `lower + range`. `potential` is the table of A."""

    pieces: PiecewisePolynomial
    potential: Floats
    lower: float
    range: float


class Scale(NamedTuple):
    """What compiled code needs to turn x into a value. `transform` is a place in `transforms.NAMES`."""

    table: Floats
    origins: Floats
    first: float
    width: float
    transform: int
    lower: float
    upper: float


class Particles(NamedTuple):
    """The particles with their log weights, and as much of their past as a path needs."""

    x: Floats
    weights: Floats
    history: Floats
    parents: NDArray[np.int32]


def law_of(diffusion: Diffusion) -> CompiledDiffusion:
    pieces, (lower, upper) = diffusion.pieces, diffusion.bounds
    powers = diffusion.model.potential.degree
    potential = np.zeros((len(pieces.table), 4 * (powers // 4 + 1)))
    potential[:, 0] = diffusion.potential(pieces.origins)
    potential[:, 1 : powers + 1] = pieces.table[:, :powers] / np.arange(1, powers + 1)
    # With the rate on a rung, similar models spend their random numbers alike, and their errors cancel.
    rate = 2 ** (math.ceil(2 * math.log2(upper - lower)) / 2) if upper > lower else 0.0
    return CompiledDiffusion(pieces, potential, float(lower), float(rate))


def _scale_of(diffusion: Diffusion) -> Scale:
    basis, transform = diffusion.model.lamperti, diffusion.model.transform
    table = combine(np.exp(diffusion.xi), basis.tables)
    domain = NAMES.index(transform.name), float(transform.lower), float(transform.upper)
    return Scale(table, basis.origins, float(basis.edges[0]), float(basis.width), *domain)


class Filter:
    """One diffusion on one track. Each run gives, for every segment, a log-likelihood and one path."""

    def __init__(self, diffusion: Diffusion, track: GuidedGrid) -> None:
        self.law, self.scale, self.track = law_of(diffusion), _scale_of(diffusion), track

    @property
    def work(self) -> float:
        """The cost of one particle, in Poisson points; a step costs about as much as four."""
        return 4 * len(self.track.gap) + self.law.range * float(self.track.gap.sum())

    def log_likelihoods(self, particles: int, rng: np.random.Generator) -> Floats:
        """The logarithm of an unbiased estimate for each segment. The estimates are independent."""
        return self._run(particles, rng, np.empty(0))[0]

    def path(self, particles: int, rng: np.random.Generator) -> Floats:
        """x at every node, along the ancestry of one particle drawn by its final weight."""
        path = self.track.centre.copy()
        self._run(particles, rng, path)
        return path

    def ends(self, particles: int, count: int, rng: np.random.Generator) -> Floats:
        """Draws of x at the last node."""
        return rng.choice(self._run(particles, rng, np.empty(0))[1], count, replace=False)

    def _run(self, particles: int, rng: np.random.Generator, path: Floats) -> tuple[Floats, Floats]:
        first, last = self.track.first, self.track.last
        kept = int((last - first).max(initial=0)) + 1 if len(path) else 1
        history, parents = np.empty((kept, particles)), np.empty((kept, particles), np.int32)
        swarm = Particles(np.zeros(particles), np.zeros(particles), history, parents)
        out = np.empty(len(first))
        # Python sees Ctrl-C only between calls.
        calls = 1 + int(self.work * particles / 4 / PARTICLE_STEPS_PER_CALL)
        cuts = np.linspace(0, len(first), min(calls, len(first)) + 1).astype(int)
        for begin, end in pairwise(cuts):
            _segments(self.law, self.scale, self.track, begin, end, swarm, rng, path, out)
        return out, swarm.x


@inlined
def local_at(law: CompiledDiffusion, x: float) -> tuple[float, float]:
    """A and α."""
    row = row_at(law.pieces, x)
    return polynomial_at(law.potential, row, x - law.pieces.origins[row])


@inlined
def _value_at(scale: Scale, x: float) -> tuple[float, float]:
    """The value η⁻¹(x), and the volatility there."""
    row, distance = invert_at(scale.table, scale.origins, x)
    value = scale.first + scale.width * (scale.origins[row] + distance)
    volatility = scale.width / polynomial_at(scale.table, row, distance)[1]
    if scale.transform == 1:
        return math.exp(value), math.exp(value) * volatility
    if scale.transform == 2:
        share, span = 1 / (1 + math.exp(-value)), scale.upper - scale.lower
        return scale.lower + span * share, span * share * (1 - share) * volatility
    return value, volatility


@inlined
def _log_survival(
    law: CompiledDiffusion, x: float, end: float, step: float, rng: np.random.Generator
) -> float:
    """The log of an unbiased estimate of E exp(−∫G), with G's chord as the control variate."""
    early, late = killing_at(law.pieces, x), killing_at(law.pieces, end)
    left, product = step, 1.0
    while law.range > 0:
        wait = rng.standard_exponential() / law.range
        if wait >= left:
            break
        x += (end - x) * wait / left + math.sqrt(wait * (1 - wait / left)) * rng.standard_normal()
        left -= wait
        product *= 1 - (killing_at(law.pieces, x) - late - (early - late) * left / step) / law.range
    return math.log(max(product, 1e-300)) - step * (early + late) / 2


@inlined
def _move(
    law: CompiledDiffusion, track: GuidedGrid, node: int, x: float, rng: np.random.Generator
) -> tuple[float, float]:
    """A particle's next place, and the log of the transition density over the proposal's."""
    step, end, weight = track.gap[node], track.centre[node], 0.0
    potential, alpha = local_at(law, x)
    if track.precision[node] < np.inf:
        bend = min(max(step * (2 * killing_at(law.pieces, x) - alpha * alpha), -0.5), 0.5)
        mean, variance = x + alpha * step * (1 + bend / 2), step * (1 + bend + 2 * bend * bend / 3)
        shrink = 1 / (1 + variance * track.precision[node])
        spread, shock = math.sqrt(variance * shrink), rng.standard_normal()
        end = mean + variance * shrink * track.precision[node] * (end - mean) + spread * shock
        weight = math.log(spread) + LOG_ROOT_2PI + shock * shock / 2
    weight += local_at(law, end)[0] - potential - (end - x) ** 2 / (2 * step) - math.log(step) / 2
    return end, weight - LOG_ROOT_2PI + _log_survival(law, x, end, step, rng)


@inlined
def _resample(weights: Floats, force: bool, offset: float, parents: NDArray[np.int32]) -> float:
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
def _segments(
    law: CompiledDiffusion,
    scale: Scale,
    track: GuidedGrid,
    begin: int,
    end: int,
    swarm: Particles,
    rng: np.random.Generator,
    path: Floats,
    out: Floats,
) -> None:
    x, weights, history, parents = swarm
    count = len(x)
    for segment in range(begin, end):
        first, last, total = track.first[segment], track.last[segment], 0.0
        for node in range(first, last + 1):
            row, error = (node - first) % len(history), track.error[node]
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
                    value, volatility = _value_at(scale, here)
                    weight -= ((track.value[node] - value) / error) ** 2 / 2 + math.log(error) + LOG_ROOT_2PI
                    if node == first:  # the flat prior is on the value, not on x
                        weight += math.log(volatility)
                if node < last:
                    weight -= track.ahead_precision[node] * (here - track.ahead_centre[node]) ** 2 / 2
                history[row, particle] = here
                weights[particle] += weight if weight > -1e300 else -1e300
            total += _resample(weights, node == last, rng.random(), parents[row])
            for particle in range(count):
                x[particle] = history[row, parents[row, particle]]
        out[segment] = total + track.log_slope[segment]
        if len(path):
            chosen = int(rng.random() * count)
            for node in range(last, first - 1, -1):
                chosen = parents[node - first, chosen]
                path[node] = history[node - first, chosen]
