"""Observations that are the path's own values."""

import numpy as np

from raydiff.data.series import Series
from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.transforms import Transform
from raydiff.errors import InputError
from raydiff.model.measurement.protocol import Measurement, Observations, Placed, Smoothed
from raydiff.numerics.arrays import Floats


class Exact(Measurement):
    hides_the_path = False

    def tallied(self, latent_values: Floats) -> None:
        return None

    def smoothed(self, series: Series, transform: Transform) -> Smoothed:
        if (np.diff(series.times)[series.linked] <= 0).any():
            raise InputError(
                "Exact observations need rising times, and some of these repeat. Average such rows with "
                "--duplicates mean, or treat them as repeated measurements with --noise."
            )
        return Smoothed(transform.forward(series.values), None, {})

    def observe(self, series: Series, basis: SplineBasis, placed: Placed, varying: bool) -> Observations:
        from raydiff.model.measurement.exact_density import ExactObservations
        from raydiff.model.measurement.held_values import HeldObservations

        if varying:
            return HeldObservations(series.values, basis, placed)
        return ExactObservations(placed, basis.lamperti)
