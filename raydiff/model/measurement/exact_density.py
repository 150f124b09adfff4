"""What exact observations add to the log density: −Σ (xᵢ₊₁ − xᵢ)²/2Δᵢ and the Jacobian Σ log η′(vᵢ).

The first is a fixed quadratic form in the weights. The second does not depend on the order of the
values, so they are kept by knot span, where one polynomial serves them all.
"""

from typing import NamedTuple

import numpy as np

from raydiff.diffusion.killing import polynomial_at
from raydiff.diffusion.polynomials import logarithm
from raydiff.diffusion.splines import Lamperti
from raydiff.model.measurement.protocol import Observed, Placed
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import compiled, inlined
from raydiff.numerics.simd import (
    WIDTH,
    fma,
    lane_numbers,
    load,
    splat,
    split_exponent,
    store,
    total,
    where_less,
)

_NOTHING_MORE = Observed()


@compiled
def _increments(
    tables: Floats, bands: Integers, rows: Integers, distances: Floats, durations: Floats
) -> Floats:
    """Only the basis functions from `bands[row, 0]` up to `bands[row, 1]` vary on a row."""
    form, rise = np.zeros((len(tables), len(tables))), np.zeros(len(tables))
    for at in range(len(durations)):
        if durations[at] > 0:
            low, high = bands[min(rows[at], rows[at + 1]), 0], bands[max(rows[at], rows[at + 1]), 1]
            for one in range(low, high):
                rise[one] = polynomial_at(tables[one], rows[at + 1], distances[at + 1])[0]
                rise[one] -= polynomial_at(tables[one], rows[at], distances[at])[0]
                rate = rise[one] / durations[at]
                for other in range(low, one + 1):
                    form[one, other] += rate * rise[other]
    return form


def _quadratic_form(placed: Placed, basis: Lamperti, durations: Floats) -> Floats:
    stops = np.clip(np.searchsorted(basis.knots, np.r_[basis.edges[0], basis.edges], "right"), 0, basis.size)
    bands = np.column_stack([stops - basis.degree - 1, stops])
    form = _increments(
        basis.tables, bands, np.array(placed.rows), np.array(placed.distances), np.array(durations)
    )
    return form + np.tril(form, -1).T


class ExactTerms(NamedTuple):
    """From `starts[row]`, `distances` has the values on a row of η's table, bar a trajectory's first."""

    increments: Floats
    starts: Integers
    distances: Floats
    degree: int

    @classmethod
    def of(cls, placed: Placed, basis: Lamperti, durations: Floats) -> "ExactTerms":
        """For the intervals that have `durations`. Latent nodes have none: their model has both terms."""
        counted = 1 + np.flatnonzero(durations > 0)
        rows = placed.rows[counted]
        return cls(
            _quadratic_form(placed, basis, durations),
            np.r_[0, np.cumsum(np.bincount(rows, minlength=len(basis.origins)))],
            np.r_[placed.distances[counted[np.argsort(rows, kind="stable")]], np.zeros(WIDTH)],
            basis.degree + 1,
        )


@inlined
def log_jacobian(table: Floats, exact: ExactTerms, scratch: Floats, gradient: Floats) -> float:
    """Adds the gradient on the flat table to `gradient`. `scratch` has a row of lanes for each power."""
    mantissa, exponent, top = splat(1.0), splat(0.0), exact.degree
    for row in range(len(table)):
        stop = exact.starts[row + 1]
        for power in range(1, top + 1):
            store(scratch, power * WIDTH, splat(0.0))
        for at in range(exact.starts[row], stop, WIDTH):
            t, slope = load(exact.distances, at), splat(top * table[row, top])
            for power in range(top - 1, 0, -1):
                slope = fma(slope, t, power * table[row, power])
            mantissa, carried = split_exponent(mantissa * where_less(lane_numbers(), stop - at, slope, 1.0))
            exponent, term = exponent + carried, where_less(lane_numbers(), stop - at, 1.0 / slope, 0.0)
            for power in range(1, top + 1):
                store(scratch, power * WIDTH, load(scratch, power * WIDTH) + term)
                term = term * t
        for power in range(1, top + 1):
            gradient[row * table.shape[1] + power] += power * total(load(scratch, power * WIDTH))
    return logarithm(mantissa, exponent)


class ExactObservations:
    latent, shifts = 0, np.zeros(1)

    def __init__(self, placed: Placed, basis: Lamperti) -> None:
        self._placed, self._basis = placed, basis
        self.exact = ExactTerms.of(placed, basis, placed.durations)

    def place(self, lamperti: Floats, position: Floats) -> tuple[None, None]:
        return None, None

    def log_density(self, work: None, node_gradients: Floats | None, gradient: Floats) -> Observed:
        return _NOTHING_MORE

    def holding(self, lamperti: Floats, position: Floats, nodes: Floats) -> Floats:
        return position

    def retime(self, durations: Floats) -> float:
        self.exact = self.exact._replace(increments=_quadratic_form(self._placed, self._basis, durations))
        return -0.5 * float(np.log(durations[durations > 0]).sum())
