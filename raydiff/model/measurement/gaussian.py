"""Observations with Gaussian error: stated for each, learned, or both."""

from dataclasses import dataclass

import numpy as np

from raydiff.data.series import Series
from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.transforms import Transform
from raydiff.model.blocks import NUDGE, Block
from raydiff.model.measurement.protocol import Measurement, Observations, Placed, Smoothed
from raydiff.model.part import Parameter, Values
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
    """yᵢ = Vᵢ + N(0, stated² + τ²). The series states its own errors, and τ is 0 unless it is `learned`."""

    learned: bool
    cost = 5

    def parameters(self) -> list[Parameter]:
        return [Parameter("noise", title="Measurement noise", in_data_units=True)] * self.learned

    def flags(self) -> list[str]:
        return ["noise"] * self.learned

    def block(self, series: Series) -> Block:
        return NoiseBlock(self._unit(series)) if self.learned else Block()

    def noise(self, values: Values) -> float:
        return float(values["noise"]) if self.learned else 0.0

    def smoothed(self, series: Series, transform: Transform) -> Smoothed:
        from raydiff.model.measurement.denoising import denoise

        path, volatility, tau = denoise(series, transform, self.learned)
        return Smoothed(path, volatility, {"noise": np.array(tau)} if self.learned else {})

    def observe(self, series: Series, basis: SplineBasis, placed: Placed) -> Observations:
        from raydiff.model.measurement.gaussian_density import NoisyObservations

        return NoisyObservations(series, basis, placed, self._unit(series) if self.learned else None)

    def _unit(self, series: Series) -> float:
        return float(series.values.std())
