"""The joint density of parameters and skeleton, less the prior, as a function of the position."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from raydiff.diffusion.bounds import enclose
from raydiff.diffusion.killing import PiecewisePolynomial
from raydiff.model.coordinates import Coordinates
from raydiff.model.paper_prior import shrinkage
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import compiled, inlined
from raydiff.numerics.simd import WIDTH, fma, load, splat, store, total
from raydiff.sampling.observations import Exact, log_jacobian
from raydiff.sampling.skeleton.bridges import Imputation
from raydiff.sampling.skeleton.density import FIELDS, INVERSE_SLACK, PATH
from raydiff.sampling.skeleton.intervals import Probe, Request, SkeletonBackend
from raydiff.sampling.skeleton.limits import check_limits


class Tables(NamedTuple):
    """The table of α for each of the potential's coordinates and of η for each weight, flat and padded.

    The log density has the term −½ wᵀ·quadratic·w.
    """

    potential: Floats
    lamperti: Floats
    quadratic: Floats
    linear: bool


class Evaluation(NamedTuple):
    """`value` omits K log U − U·T. `truth` holds the latent true values, if there is measurement error."""

    position: Floats
    value: float
    gradient: Floats
    inverse_slack: float
    truth: Floats | None = None


class Measurement(Protocol):
    """An observation model under which the nodes are latent."""

    def place(self, lamperti: Floats, position: Floats) -> tuple[Floats, Any]: ...

    def pull(self, placed: Any, pulls: Floats, gradient: Floats) -> tuple[float, Floats, Floats]: ...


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
    tables: Tables, exact: Exact, lamperti: Floats, position: Floats, sums: Floats, gradient: Floats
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
        pull = 0.0
        for other in range(len(weights)):
            pull -= tables.quadratic[index, other] * weights[other]
        slope = _project(tables.lamperti, index, summed, split) + pull
        gradient[count + index] = slope if tables.linear else slope * weight
        value += 0.5 * pull * weight
    return value, summed[INVERSE_SLACK]


def _flat(tables: Floats) -> Floats:
    return np.pad(tables.reshape(len(tables), -1), ((0, 0), (0, -tables[0].size % WIDTH))).copy(order="C")


class Target:
    """Sees the data only through the backend. `points` is the size of the current skeleton."""

    def __init__(
        self,
        coordinates: Coordinates,
        backend: SkeletonBackend,
        duration: float,
        limits: tuple[int, int],
        exact: Exact,
        measurement: Measurement | None = None,
    ) -> None:
        model = coordinates.model
        self.coordinates, self.backend, self.duration, self.points = coordinates, backend, duration, 0
        self._basis, self._limits, self._measurement = model.potential, limits, measurement
        potential = np.einsum("ij,jkl->ikl", coordinates.to_theta, model.potential.tables)
        on_weights = shrinkage(model.spec.lamperti, model.lamperti.size) * (not coordinates.linear)
        self._exact, quadratic = exact, exact.increments + np.diag(on_weights)
        self._tables = Tables(_flat(potential), _flat(model.lamperti.tables), quadratic, coordinates.linear)
        self._shape = potential.shape[1:] + model.lamperti.tables.shape[1:]

    def tabulate(self, position: Floats) -> tuple[PiecewisePolynomial, Floats]:
        """The tables of α and of η."""
        potential, lamperti = _tabulate(self._tables, position, self._shape)
        return PiecewisePolynomial(potential, self._basis.origins, self._basis.density), lamperti

    def bounds(self, position: Floats, tolerance: float = 1e-3) -> tuple[float, float, int, float]:
        """A lower and an upper bound on the killing rate, and the row and fraction where it is highest."""
        return enclose(self.tabulate(position)[0], self._basis.degree - 1, tolerance)

    def imputation(self, lower: float, ceiling: float, key: tuple[int, int, int]) -> Imputation:
        task = Imputation(lower, ceiling, key, *self._limits)
        check_limits(ceiling * self.duration / 2, (ceiling - lower) * self.duration, task)
        return task

    def evaluate(
        self, positions: Sequence[Floats], ceiling: float, imputation: Imputation | None = None
    ) -> list[Evaluation]:
        """Evaluate each position, after redrawing the skeleton at the first if there is an `imputation`."""
        tables, measurement = [self.tabulate(position) for position in positions], self._measurement
        probes, placed = [Probe(*each) for each in tables], []
        for index, (pieces, lamperti) in enumerate(tables if measurement else ()):
            nodes, work = measurement.place(lamperti, positions[index])  # type: ignore[union-attr]
            probes[index] = Probe(pieces, lamperti[:0], nodes)
            placed.append(work)
        reply = self.backend.evaluate(Request(ceiling, probes, imputation))
        if imputation is not None:
            check_limits(reply.points, reply.work, imputation)
            self.points = reply.points
        evaluations = []
        for index, position in enumerate(positions):
            sums, gradient, extra, truth = reply.sums[index], np.empty(len(position)), 0.0, None
            if measurement is not None and reply.pulls is not None:
                extra, moments, truth = measurement.pull(placed[index], reply.pulls[index], gradient)
                sums = np.hstack([sums, np.zeros((len(sums), moments.size))])
                sums[0, -moments.size :] = moments.ravel()
            value, inverse_slack = _add_up(
                self._tables, self._exact, tables[index][1], position, sums, gradient
            )
            evaluations.append(Evaluation(position, value + extra, gradient, inverse_slack, truth))
        return evaluations

    def offset(self, ceiling: float) -> float:
        """The part of the log density that depends on the ceiling and the skeleton's size alone."""
        return self.points * math.log(ceiling) - ceiling * self.duration
