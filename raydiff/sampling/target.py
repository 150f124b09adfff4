"""The joint density of parameters and skeleton, less the prior, as a function of the position."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raydiff.diffusion.killing import PiecewisePolynomial
from raydiff.model.coordinates import Coordinates
from raydiff.model.measurement.exact_density import ExactTerms, log_jacobian
from raydiff.model.measurement.protocol import Observations
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import compiled, inlined
from raydiff.numerics.simd import WIDTH, fma, load, splat, store, total
from raydiff.sampling.courses import NoCourses
from raydiff.sampling.skeleton.bridges import Imputation
from raydiff.sampling.skeleton.density import FIELDS, INVERSE_SLACK, PATH
from raydiff.sampling.skeleton.intervals import SkeletonBackend
from raydiff.sampling.skeleton.limits import check_limits
from raydiff.sampling.skeleton.probes import Probe, Request

REMEMBERED = 64  # tables. A step comes back to most of its positions, to bound them or to start from them.


class Tables(NamedTuple):
    """The table of α for each of the potential's coordinates and of η for each weight, flat and padded.

    The log density has the term −½ wᵀ·quadratic·w.
    """

    potential: Floats
    lamperti: Floats
    quadratic: Floats
    linear: bool


class Evaluation(NamedTuple):
    """`value` omits K log U − U·T. `latent_values` are the true values, if those are not observed."""

    position: Floats
    value: float
    gradient: Floats
    inverse_slack: float
    latent_values: Floats | None = None


@inlined
def _weigh(tables: Floats, weights: Floats, out: Floats) -> None:
    for at in range(0, tables.shape[1], WIDTH):
        summed = splat(0.0)
        for index in range(len(tables)):
            summed = fma(load(tables, index * tables.shape[1] + at), weights[index], summed)
        store(out, at, summed)


@inlined
def _project(tables: Floats, index: int, moments: Floats, start: int) -> float:
    summed = splat(0.0)
    for at in range(0, tables.shape[1], WIDTH):
        summed = fma(load(tables, index * tables.shape[1] + at), load(moments, start + at), summed)
    return total(summed)


@compiled
def _weights(tables: Tables, position: Floats) -> Floats:
    weights = np.empty(len(tables.lamperti))
    for index in range(len(weights)):
        coordinate = position[len(tables.potential) + index]
        weights[index] = coordinate if tables.linear else math.exp(coordinate)
    return weights


@compiled
def _tabulate(tables: Tables, position: Floats, shape: tuple[int, int, int, int]) -> tuple[Floats, Floats]:
    weights = _weights(tables, position)
    potential, lamperti = np.empty(tables.potential.shape[1]), np.empty(tables.lamperti.shape[1])
    _weigh(tables.potential, position, potential)
    _weigh(tables.lamperti, weights, lamperti)
    return (
        potential[: shape[0] * shape[1]].reshape(shape[0], shape[1]),
        lamperti[: shape[2] * shape[3]].reshape(shape[2], shape[3]),
    )


@compiled
def _add_up(
    tables: Tables, exact: ExactTerms, lamperti: Floats, position: Floats, sums: Floats, gradient: Floats
) -> tuple[float, float]:
    """Add the blocks' sums in order, and carry the gradient from the tables back to the position."""
    summed, weights = np.zeros(sums.shape[1] + WIDTH), _weights(tables, position)
    for block in range(len(sums)):
        for field in range(sums.shape[1]):
            summed[field] += sums[block, field]
    split, count = sums.shape[1] - lamperti.size, len(tables.potential)
    value = summed[PATH] + log_jacobian(lamperti, exact, np.empty((lamperti.shape[1], WIDTH)), summed[split:])
    for index in range(count):
        gradient[index] = _project(tables.potential, index, summed, FIELDS)
    for index, weight in enumerate(weights):
        restoring = 0.0
        for other in range(len(weights)):
            restoring -= tables.quadratic[index, other] * weights[other]
        slope = _project(tables.lamperti, index, summed, split) + restoring
        gradient[count + index] = slope if tables.linear else slope * weight
        value += 0.5 * restoring * weight
    return value, summed[INVERSE_SLACK]


def _flat(tables: Floats) -> Floats:
    return np.pad(tables.reshape(len(tables), -1), ((0, 0), (0, -tables[0].size % WIDTH))).copy(order="C")


class Target:
    """Sees the data only through the backend. `points` is the size of the current skeleton, and `duration`
    the sum of the intervals' spans, which are typically `headroom` times their durations. It is
    `steady` if no driver or clock makes its points dear, and counts its `evaluations`."""

    headroom, steady, evaluations = 1.0, False, 0

    def __init__(
        self,
        coordinates: Coordinates,
        observations: Observations,
        backend: SkeletonBackend,
        durations: Floats,
        limits: tuple[int, int],
        courses: NoCourses,
    ) -> None:
        self.coordinates, self.backend, self.courses, self.points = coordinates, backend, courses, 0
        self.durations, self.duration = durations, float(durations.sum())
        self.observations, self._limits, self._family = observations, limits, coordinates.family
        splines = coordinates.family.splines
        self.potential, lamperti = splines.basis.potential, splines.basis.lamperti.tables
        potential = np.einsum("ij,jkl->ikl", splines.to_theta, self.potential.tables)
        self._tables = Tables(_flat(potential), _flat(lamperti), self._quadratic(), splines.linear)
        self._shape = potential.shape[1:] + lamperti.shape[1:]
        self._recent: dict[bytes, tuple[PiecewisePolynomial, Floats]] = {}

    def tabulate(self, position: Floats) -> tuple[PiecewisePolynomial, Floats]:
        """The tables of α and of η. They are shared between calls, so do not change them."""
        return self._tabulate(self._family.to_splines(position[: self._family.size]))

    def bounds(self, position: Floats, tolerance: float = 1e-3) -> tuple[float, float, int, float]:
        """A lower and an upper bound on the killing rate, and the row and fraction where it is highest."""
        return self.courses.bounds(self.tabulate(position)[0], position, tolerance)

    def imputation(self, lower: float, ceiling: float, key: tuple[int, int, int]) -> Imputation:
        task = Imputation(lower, ceiling, key, *self._limits)
        check_limits(ceiling * self.duration / 2, (ceiling - lower) * self.duration, task)
        return task

    def evaluate(
        self, positions: Sequence[Floats], ceiling: float, imputation: Imputation | None = None
    ) -> list[Evaluation]:
        """Evaluate each position, after redrawing the skeleton at the first if there is an `imputation`."""
        own, rest, probes, kept = self._family.size, self.coordinates.dynamics, [], []
        self.evaluations += len(positions)
        for position in positions:
            splines, chain_rule = self._family.linearised(position[:own])
            pieces, lamperti = self._tabulate(splines)
            nodes, work = self.observations.place(lamperti, position[rest:])
            course, made = self.courses.at(position)
            probes.append(Probe(pieces, lamperti if nodes is None else lamperti[:0], nodes, course))
            kept.append((splines, chain_rule, lamperti, work, made))
        reply = self.backend.evaluate(Request(ceiling, probes, imputation))
        if imputation is not None:
            check_limits(reply.points, reply.work, imputation)
            self.points = reply.points
        evaluations = []
        for index, (splines, chain_rule, lamperti, work, made) in enumerate(kept):
            position, sums = positions[index], reply.sums[index]
            gradient = np.empty(len(position))
            on_nodes = None if reply.node_gradients is None else reply.node_gradients[index]
            observed, on_table, latent_values = self.observations.log_density(work, on_nodes, gradient[rest:])
            value, inverse_slack, on_splines = self._total(splines, lamperti, sums, on_table)
            gradient[:own] = chain_rule(on_splines)
            if reply.course_gradients is not None:
                self.courses.pull_back(made, reply.course_gradients[index], gradient)
            evaluations.append(Evaluation(position, value + observed, gradient, inverse_slack, latent_values))
        return evaluations

    def guide(self, position: Floats, ceiling: float) -> Evaluation:
        """For a gradient that only steers. A target may make this one cheaply, and not exactly."""
        return self.evaluate([position], ceiling)[0]

    def holding(self, position: Floats, nodes: Floats) -> Floats:
        """The position with the coordinates of any latent path changed, so that it has these nodes."""
        own = self.coordinates.dynamics
        return np.r_[
            position[:own], self.observations.holding(self.tabulate(position)[1], position[own:], nodes)
        ]

    def offset(self, ceiling: float) -> float:
        """The part of the log density that depends on the ceiling and the skeleton's size alone."""
        return self.points * math.log(ceiling) - ceiling * self.duration

    def stretch(self, spans: Floats) -> None:
        """Give each interval the skeleton points of one that lasts its span."""
        self.backend.retime(self.durations, spans)
        self.duration = float(spans.sum())

    def retime(self, durations: Floats) -> float:
        """Give the intervals other durations. Returns the terms that `evaluate` and `offset` omit."""
        spans = np.maximum(durations, self.courses.least_spans)
        counts, timed = self.backend.retime(durations, spans), durations > 0
        self.durations, self.duration = durations, float(spans.sum())
        observed = self.observations.retime(durations)
        self._tables = self._tables._replace(quadratic=self._quadratic())
        return observed + float(np.sum(counts[timed] * np.log(spans[timed])))

    def _total(
        self, splines: Floats, lamperti: Floats, sums: Floats, on_table: Floats | None
    ) -> tuple[float, float, Floats]:
        """The blocks' log density, Σ 1/(U − G), and the gradient on `splines`, with any more on η's table."""
        if on_table is not None:
            sums = np.hstack([sums, np.zeros((len(sums), on_table.size))])
            sums[0, -on_table.size :] = on_table.ravel()
        on_splines = np.empty(len(splines))
        value, slack = _add_up(self._tables, self.observations.exact, lamperti, splines, sums, on_splines)
        return value, slack, on_splines

    def _quadratic(self) -> Floats:
        return self.observations.exact.increments + np.diag(self._family.splines.shrinkage)

    def _tabulate(self, splines: Floats) -> tuple[PiecewisePolynomial, Floats]:
        key = splines.tobytes()
        if key not in self._recent:
            if len(self._recent) == REMEMBERED:
                self._recent.clear()
            potential, lamperti = _tabulate(self._tables, splines, self._shape)
            pieces = PiecewisePolynomial(potential, self.potential.origins, self.potential.density)
            self._recent[key] = pieces, lamperti
        return self._recent[key]
