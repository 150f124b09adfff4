"""Observations with Gaussian error: stated for each, learned, or both."""

import math
from dataclasses import dataclass, replace

import numpy as np

from raydiff.data.series import Series
from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.transforms import Transform
from raydiff.errors import Notice
from raydiff.model.blocks import NUDGE, Block
from raydiff.model.measurement.protocol import Measurement, Observations, Placed, Smoothed
from raydiff.model.part import Audit, Parameter, Values
from raydiff.model.prior.gaussian import Term
from raydiff.numerics.arrays import Floats


class NoiseBlock(Block):
    """The noise τ in units of the values' standard deviation, in which its prior is half-normal."""

    size, positive = 1, np.zeros(1, np.int64)

    def __init__(self, unit: float) -> None:
        self.unit = unit

    def position(self, values: Values) -> Floats:
        return np.array([values["noise"] / self.unit])

    def values(self, positions: Floats) -> dict[str, Floats]:
        return {"noise": positions[..., 0] * self.unit}

    def terms(self, centre: Floats) -> list[Term]:
        return [Term.shrinking(np.eye(1), centre)]

    def nudges(self, position: Floats) -> Floats:
        return NUDGE * position * 100


@dataclass(frozen=True)
class GaussianError(Measurement):
    """yᵢ = Vᵢ + N(0, stated² + τ²). The series states its own errors, and τ is 0 unless it is `learned`.

    A series that states none may be given the error of its `rounding`.
    """

    learned: bool
    rounding: float = 0.0
    cost = 5

    def parameters(self) -> list[Parameter]:
        return [Parameter("noise", title="Measurement noise", in_data_units=True)] * self.learned

    def flags(self) -> list[str]:
        return ["noise"] * self.learned

    def block(self, series: Series) -> Block:
        return NoiseBlock(self._unit(series)) if self.learned else Block()

    def noise(self, values: Values) -> float:
        return math.hypot(values["noise"] if self.learned else 0.0, self.rounding)

    def audit(self, draws: Values, series: Series) -> Audit:
        message = (
            "Many values repeat the one before, so their rounding is taken as a measurement error of "
            f"{self.rounding:.2g}. To set another, give --error."
        )
        return Audit(remarks=(Notice("rounding", message),) * bool(self.rounding))

    def smoothed(self, series: Series, transform: Transform) -> Smoothed:
        from raydiff.model.measurement.denoising import denoise

        path, volatility, tau = denoise(self._stated(series), transform, self.learned)
        return Smoothed(path, volatility, {"noise": np.array(tau)} if self.learned else {})

    def observe(self, series: Series, basis: SplineBasis, placed: Placed, varying: bool) -> Observations:
        from raydiff.model.measurement.gaussian_density import NoisyObservations

        return NoisyObservations(
            self._stated(series), basis, placed, self._unit(series) if self.learned else None
        )

    def _stated(self, series: Series) -> Series:
        return replace(series, errors=np.full(len(series), self.rounding)) if self.rounding else series

    def _unit(self, series: Series) -> float:
        return float(series.values.std())
