"""A drift and a volatility given as functions on a circle, as the periodic splines of `cyclic.py`."""

import numpy as np

from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.transforms import Transform
from raydiff.errors import InputError
from raydiff.model.distributions import NamedBlock
from raydiff.model.family.cyclic import CyclicCoordinates
from raydiff.model.family.tabulating import NUDGE, SHIFT, Functions, Tabulator, alpha_of, slope_of
from raydiff.model.part import Values
from raydiff.numerics.arrays import Floats

MISMATCH = 1e-4  # of a function's size, between one turn and the next; it allows for a rounded period


@np.errstate(all="ignore")
def check_periodic(functions: Functions, priors: dict[str, str], circle: Transform) -> None:
    block, states = NamedBlock(priors), circle.lower + circle.period * np.linspace(0, 1, 50)
    values = block.values(np.random.default_rng(0).normal(size=(20, block.size)))
    for name, function in (("drift", functions.drift_at), ("volatility", functions.volatility_at)):
        one, following = function(values, states), function(values, states + circle.period)
        if (np.abs(following - one).max(axis=1) > MISMATCH * np.abs(one).max(axis=1)).any():
            raise InputError(
                f"The values lie on a circle, but the family's {name} does not repeat after a turn of "
                f"{circle.period:.6g}. Write it with sin and cos of v in radians; or unwrap the values, and "
                "fit them on the line with --wrap 0."
            )


class PeriodicTabulator(Tabulator):
    def _prepare(self, basis: SplineBasis) -> None:
        self._cyclic, self._turn = CyclicCoordinates(basis), basis.turn
        self.splines, circle = self._cyclic.splines, basis.transform
        self._shift, size = SHIFT * circle.period, self._cyclic.size - self._cyclic.detail
        # Each periodic spline is interpolated at the peaks of its basis functions.
        self._u = (
            circle.lower + circle.period * (np.arange(size) + (1 - basis.lamperti.degree % 2) / 2) / size
        )
        self._x = (
            basis.turn
            * (np.arange(self._cyclic.detail) + basis.potential.degree % 2 / 2)
            / self._cyclic.detail
        )
        self._to_slopes = np.linalg.inv(self._cyclic.to_weights @ basis.lamperti.design(self._u, 1))
        thetas = self._cyclic.to_alpha @ self.splines.to_theta
        self._to_alpha = np.linalg.inv(thetas @ basis.potential.design(self._x, 1))

    def pace(self, position: Floats) -> tuple[float, Floats]:
        logs = np.log(self.paces(self.values(position[: self.size] + self._nudges)))[:, 0]
        pace = self.paces(self.values(position[None, : self.size])).item()
        return pace, (logs[1 : self.size + 1] - logs[self.size + 1 :]) / (2 * NUDGE)

    def paces(self, values: Values) -> Floats:
        return (self._turn / self._slopes(values).mean(axis=-1, keepdims=True)) ** 2

    @np.errstate(all="ignore")
    def tabulated(self, values: Values) -> Floats:
        slopes = self._slopes(values)
        scale = self._turn / slopes.mean(axis=-1, keepdims=True)
        weights = scale * slopes @ self._cyclic.to_weights
        u = self._invert(weights @ self._fine_x, weights @ self._fine_slope)
        alpha = alpha_of(self._functions, self._transform, values, u, self._shift) / scale
        return np.hstack([alpha @ self._to_alpha @ self._cyclic.to_alpha, np.log(weights)])

    def _slopes(self, values: Values) -> Floats:
        slopes = slope_of(self._functions, self._transform, values, self._u) @ self._to_slopes
        return np.where(slopes > 0, slopes, np.nan)
