"""What exact observations add to the log density: −Σ (xᵢ₊₁ − xᵢ)²/2Δᵢ and the Jacobian Σ log η′(vᵢ).

The first is a fixed quadratic form in the weights. The second does not depend on the order of the
values, so they are kept by knot span, where one polynomial serves them all.
"""

from typing import NamedTuple

import numpy as np

from raydiff.diffusion.killing import polynomial_at
from raydiff.diffusion.polynomials import logarithm
from raydiff.diffusion.splines import Lamperti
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
from raydiff.sampling.skeleton.layout import IntervalBlocks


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


class Exact(NamedTuple):
    """From `starts[row]`, `distances` has the values on a row of η's table, bar a trajectory's first."""

    increments: Floats
    starts: Integers
    distances: Floats
    degree: int

    @classmethod
    def of(cls, layout: IntervalBlocks, basis: Lamperti, latent: bool) -> "Exact":
        """Empty if the nodes are `latent`, since their model then has both terms."""
        durations = np.array(layout.durations[: 0 if latent else None])
        stops = np.clip(
            np.searchsorted(basis.knots, np.r_[basis.edges[0], basis.edges], "right"), 0, basis.size
        )
        bands = np.column_stack([stops - basis.degree - 1, stops])
        form = _increments(basis.tables, bands, np.array(layout.rows), np.array(layout.distances), durations)
        counted = 1 + np.flatnonzero(durations > 0)
        rows = layout.rows[counted]
        return cls(
            form + np.tril(form, -1).T,
            np.r_[0, np.cumsum(np.bincount(rows, minlength=len(basis.origins)))],
            np.r_[layout.distances[counted[np.argsort(rows, kind="stable")]], np.zeros(WIDTH)],
            basis.degree + 1,
        )


@inlined
def log_jacobian(table: Floats, exact: Exact, scratch: Floats, gradient: Floats) -> float:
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
