"""A drift and a volatility of known form, with a few named parameters."""

import copy
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from raydiff.data.series import Series
from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.transforms import Transform
from raydiff.errors import InputError, Notice
from raydiff.model.distributions import NamedBlock
from raydiff.model.estimate import InitialEstimate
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
        settled._basis, settled._tabulator = basis, Tabulator(settled, dict(self.priors), basis)
        return settled

    def coefficients(self, values: Values) -> tuple[Floats, Floats]:
        shape, splines = np.shape(values[next(iter(self.priors))]), self.block().splines
        rows = self.block().tabulated({name: np.ravel(values[name]) for name in self.priors})
        found = rows.reshape(*shape, -1)
        return splines.theta(found), splines.xi(found)

    def settled(self, estimate: InitialEstimate, transform: Transform) -> tuple[Self, Values]:
        if not self.priors:
            raise InputError("The family has no parameters to fit. Give it one, with a prior.")
        values = starting_values(self, NamedBlock(self.priors), estimate, transform)
        return self._laid_out(estimate._replace(values=values), transform), values

    def suits(self, settled: Self, ends: Floats) -> bool:
        return bool(ends[0] > 0 and ends[1] < 1 and ends[1] - ends[0] > 0.1)

    def reaching(self, draws: Values, low: float, high: float) -> Self:
        basis, middle = self.basis, self.central(draws)
        edges = basis.lamperti.edges[[0, -1]]
        asked = basis.transform.forward([low, high])
        # A simulated path may have strayed to where the functions fail, and no table can follow it there.
        asked = np.where(np.isfinite(slope_of(self, basis.transform, middle, asked)), asked, edges)
        grid = np.array([min(asked[0], edges[0]), max(asked[1], edges[1])])
        if (grid == edges).all():
            return self
        spread = np.std(basis.to_x(self.coefficients(draws)[1], basis.transform.inverse(edges)), axis=0)
        doubt = spread * np.ptp(grid) / np.ptp(edges)
        path = np.array([grid[0], basis.lamperti.anchor, grid[1]])
        estimate = InitialEstimate(grid, grid, grid, path, np.full(2, 1e-9), middle, (doubt[0], doubt[1]))
        return self._laid_out(estimate, basis.transform)

    def audit(self, draws: Values, series: Series) -> Audit:
        basis, middle = self.basis, self.central(draws)
        states = np.quantile(series.values, np.linspace(0, 1, 101))
        theta, xi = self.coefficients(draws)
        pairs = (
            (basis.drift(theta, xi, states), self.drift_at(draws, states)),
            (basis.volatility(xi, states), self.volatility_at(draws, states)),
        )
        # A curve that no parameter moves has no spread, and its error is then set against a part in 10,000.
        scales = (np.maximum(true.std(axis=0), 1e-4 * np.abs(true).mean()) for _, true in pairs)
        error = max(
            np.max(np.sqrt(np.mean((table - true) ** 2, axis=0)) / np.maximum(scale, 1e-300))
            for (table, true), scale in zip(pairs, scales, strict=True)
        )
        path, ends = basis.transform.forward(series.values), basis.lamperti.edges[[0, -1]]
        found = profile(self, basis.transform, middle, *ends)
        exits = found.exits(path.clip(*ends), np.diff(series.times) * series.linked, ends).sum()
        low, high = basis.transform.inverse(ends)
        message = (
            f"The formulas are interpolated from {low:.4g} to {high:.4g}, with an error of at most "
            f"{error:.2g} posterior standard deviations over the data. The unseen path leaves that "
            "range at most "
            f"{exits:.2g} times on average."
        )
        if error <= LARGEST_ERROR and exits <= MOST_EXITS:
            return Audit(remarks=(Notice("tables", message),))
        remedy = (
            "So this is not quite the posterior of the formulas. They bend sharply or end near the data: "
            "smooth any kink, or for a volatility that vanishes at zero, try --transform log."
        )
        return Audit(warnings=(Notice("interpolation", f"{message} {remedy}"),))

    def _laid_out(self, estimate: InitialEstimate, transform: Transform) -> Self:
        low, high = estimate.grid[[0, -1]]
        found = profile(self, transform, estimate.values, low, high)
        ends = window(found, estimate.path, estimate.durations, low, high)
        states, count = transform.inverse(np.linspace(low, high, 500)), len(estimate.path)
        true = self.drift_at(estimate.values, states), self.volatility_at(estimate.values, states)
        for spans in SPANS:
            anchor, doubt = float(np.median(estimate.path)), np.array(estimate.doubt)
            settled = self.on(knots_over(found, ends, anchor, doubt, spans, transform))
            theta, xi = settled.coefficients(estimate.values)
            # Data fix b to about σ/√T, and σ to about a part in √n.
            drift = np.abs(settled.basis.drift(theta, xi, states) - true[0]) * estimate.durations.sum() ** 0.5
            volatility = np.abs(settled.basis.volatility(xi, states) - true[1]) * count**0.5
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
