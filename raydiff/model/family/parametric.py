"""A drift and a volatility of known form, with a few named parameters."""

import copy
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from raydiff.data.series import Series
from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.transforms import Transform
from raydiff.errors import InputError, Notice
from raydiff.model.distributions import NamedBlock
from raydiff.model.estimate import InitialEstimate
from raydiff.model.family.cyclic import cyclic_basis
from raydiff.model.family.periodic import PeriodicTabulator, check_periodic
from raydiff.model.family.protocol import Family
from raydiff.model.family.starting import starting_values
from raydiff.model.family.tabulating import Tabulator, slope_of
from raydiff.model.family.windows import knots_over, profile, window
from raydiff.model.part import Audit, Parameter, Values
from raydiff.numerics.arrays import Floats

SPANS = (48, 96, 192)  # for α; the first that is accurate enough is taken
TOLERANCE = 0.01  # for that choice, in units of what the data can resolve
LARGEST_ERROR, MOST_EXITS = 0.1, 1.0  # posterior standard deviations, and expected exits, before a warning


class Parametric(Family):
    """A family given by two functions of the value and of named parameters.

    A subclass gives `drift` and `volatility`, and in `priors` the prior of each parameter, such as
    {"rate": "lognormal(0, 1)"}. Both functions must broadcast their arguments, as NumPy's do.

    For the sampler they are interpolated by fine splines. The fit measures the error of that, and reports it.
    """

    priors: Mapping[str, str] = {}
    assumes_a_form = True
    _tabulator: Tabulator

    @abstractmethod
    def drift(self, v: Floats, **parameters: Any) -> Any:
        """b(v)."""

    @abstractmethod
    def volatility(self, v: Floats, **parameters: Any) -> Any:
        """σ(v), which must be positive wherever the data lie."""

    def parameters(self) -> list[Parameter]:
        return NamedBlock(self.priors).parameters()

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"priors": dict(self.priors)}

    def drift_at(self, values: Values, states: ArrayLike) -> Floats:
        return self._call(self.drift, values, states)

    def volatility_at(self, values: Values, states: ArrayLike) -> Floats:
        return self._call(self.volatility, values, states)

    def block(self) -> Tabulator:
        return self._tabulator

    def on(self, basis: SplineBasis) -> Self:
        settled = copy.copy(self)
        kind = PeriodicTabulator if basis.turn else Tabulator
        settled._basis, settled._tabulator = basis, kind(settled, dict(self.priors), basis)
        return settled

    def coefficients(self, values: Values) -> tuple[Floats, Floats]:
        shape, splines = np.shape(values[next(iter(self.priors))]), self.block().splines
        rows = self.block().tabulated({name: np.ravel(values[name]) for name in self.priors})
        found = rows.reshape(*shape, -1)
        return splines.theta(found), splines.xi(found)

    def pace(self, values: Values) -> Floats:
        return self.block().paces(values)

    def settled(self, estimate: InitialEstimate, transform: Transform) -> tuple[Self, Values]:
        if not self.priors:
            raise InputError("The family has no parameters to fit. Give it one, with a prior.")
        if transform.period:
            check_periodic(self, dict(self.priors), transform)
        values = starting_values(self, NamedBlock(self.priors), estimate, transform)
        return self._laid_out(estimate._replace(values=values), transform), values

    def suits(self, settled: Self, ends: Floats) -> bool:
        return bool(settled.basis.turn) or bool(ends[0] > 0 and ends[1] < 1 and ends[1] - ends[0] > 0.1)

    def reaching(self, draws: Values, low: float, high: float) -> Self:
        basis, middle = self.basis, self.central(draws)
        edges = basis.lamperti.edges[[0, -1]]
        asked = basis.transform.forward([low, high])
        # A simulated path may have strayed to where the functions fail, and no table can follow it there.
        asked = np.where(np.isfinite(slope_of(self, basis.transform, middle, asked)), asked, edges)
        grid = np.array([min(asked[0], edges[0]), max(asked[1], edges[1])])
        if basis.turn or (grid == edges).all():
            return self
        spread = np.std(basis.to_x(self.coefficients(draws)[1], basis.transform.inverse(edges)), axis=0)
        doubt = spread * np.ptp(grid) / np.ptp(edges)
        path = np.array([grid[0], basis.lamperti.anchor, grid[1]])
        estimate = InitialEstimate(grid, grid, grid, path, np.full(2, 1e-9), middle, (doubt[0], doubt[1]))
        return self._laid_out(estimate, basis.transform)

    def audit(self, draws: Values, series: Series) -> Audit:
        states = np.quantile(series.values, np.linspace(0, 1, 101))
        pairs = self._interpolated_and_true(draws, states)
        # A curve that no parameter moves has no spread, and its error is then set against a part in 10,000.
        scales = (np.maximum(true.std(axis=0), 1e-4 * np.abs(true).mean()) for _, true in pairs)
        error = max(
            np.max(np.sqrt(np.mean((table - true) ** 2, axis=0)) / np.maximum(scale, 1e-300))
            for (table, true), scale in zip(pairs, scales, strict=True)
        )
        where, exits, leaving = "round the circle", 0.0, ""
        if not self.basis.turn:
            transform, ends = self.basis.transform, self.basis.lamperti.edges[[0, -1]]
            found, path = (
                profile(self, transform, self.central(draws), *ends),
                transform.forward(series.values),
            )
            exits = found.exits(path.clip(*ends), np.diff(series.times) * series.linked, ends).sum()
            where = "from {:.4g} to {:.4g}".format(*transform.inverse(ends))
            leaving = f" The unseen path leaves that range at most {exits:.2g} times on average."
        message = (
            f"The formulas are interpolated {where}, with an error of at most {error:.2g} posterior standard "
            f"deviations over the data.{leaving}"
        )
        if error <= LARGEST_ERROR and exits <= MOST_EXITS:
            return Audit(remarks=(Notice("tables", message),))
        remedy = (
            "So this is not quite the posterior of the formulas. They bend sharply or end near the data: "
            "smooth any kink, or for a volatility that vanishes at zero, try --transform log."
        )
        return Audit(warnings=(Notice("interpolation", f"{message} {remedy}"),))

    def _interpolated_and_true(self, values: Values, states: Floats) -> tuple[tuple[Floats, Floats], ...]:
        (theta, xi), pace = self.coefficients(values), self.pace(values)
        return (
            (self.basis.drift(theta, xi, states) * pace, self.drift_at(values, states)),
            (self.basis.volatility(xi, states) * np.sqrt(pace), self.volatility_at(values, states)),
        )

    def _bases(self, estimate: InitialEstimate, transform: Transform) -> Iterator[SplineBasis]:
        """Ever finer."""
        if period := transform.period:
            turn = period * np.mean(slope_of(self, transform, estimate.values, period * np.arange(200) / 200))
            return (cyclic_basis(transform, turn, (spans // 2, spans // 2), (4, 3)) for spans in SPANS)
        low, high = estimate.grid[[0, -1]]
        found = profile(self, transform, estimate.values, low, high)
        ends, anchor = (
            window(found, estimate.path, estimate.durations, low, high),
            float(np.median(estimate.path)),
        )
        return (
            knots_over(found, ends, anchor, np.array(estimate.doubt), spans, transform) for spans in SPANS
        )

    def _laid_out(self, estimate: InitialEstimate, transform: Transform) -> Self:
        states, count = (
            transform.inverse(np.linspace(estimate.grid[0], estimate.grid[-1], 500)),
            len(estimate.path),
        )
        for settled in map(self.on, self._bases(estimate, transform)):
            tables, true = zip(*settled._interpolated_and_true(estimate.values, states), strict=True)
            # Data fix b to about σ/√T, and σ to about a part in √n.
            drift = np.abs(tables[0] - true[0]) * estimate.durations.sum() ** 0.5
            volatility = np.abs(tables[1] - true[1]) * count**0.5
            if (error := np.max(np.maximum(drift, volatility) / true[1])) <= TOLERANCE and count > 3:
                break
        if not np.isfinite(error):
            raise InputError(
                f"The formulas cannot be interpolated between {states[0]:.4g} and {states[-1]:.4g}: the "
                "volatility jumps or nearly vanishes there, or the drift has a pole. Smooth them, or try "
                "--transform log."
            )
        return settled

    @np.errstate(all="ignore")
    def _call(self, function: Any, values: Values, states: ArrayLike) -> Floats:
        v = np.atleast_1d(np.asarray(states, dtype=float))
        parameters = {name: np.asarray(values[name])[..., None] for name in self.priors}
        found = function(v, **parameters)
        return found + np.zeros(np.broadcast_shapes(v.shape, next(iter(parameters.values())).shape))
