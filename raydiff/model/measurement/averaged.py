"""Observations that are means over a window of time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from raydiff.data.series import Series
from raydiff.data.slicing import between
from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.transforms import Transform
from raydiff.errors import InputError, Notice
from raydiff.model.blocks import Block
from raydiff.model.measurement.protocol import Measurement, Observations, Placed, Smoothed
from raydiff.model.part import Audit, Parameter, Values
from raydiff.numerics.arrays import Floats

POINTS = 5  # in each window. For Brownian motion, σ is then 1% below that which a continuous mean implies.
OVERLAP = 1.15  # a window may be this many times a gap, as 31 days are of February, and is then trimmed
LONG_WINDOW = 1.8  # times the median gap


@dataclass(frozen=True)
class Averaged(Measurement):
    """The mean of the path at even points of a window, then measured as `error` says.

    A window has the given `length`, centred on its time. Without one it reaches halfway to its neighbours.
    """

    error: Measurement
    length: float | None = None
    cost, points = 8 * POINTS, POINTS
    memory = 12  # Each mean passes on about a quarter of what was unknown before it.

    def parameters(self) -> list[Parameter]:
        return self.error.parameters()

    def flags(self) -> list[str]:
        return ["averaged", *self.error.flags()]

    def settings(self) -> dict[str, Any]:
        return {"length": self.length}

    def block(self, series: Series) -> Block:
        return self.error.block(series)

    def noise(self, values: Values) -> float:
        return self.error.noise(values)

    def audit(self, draws: Values, series: Series) -> Audit:
        found, gaps = self.error.audit(draws, series), np.diff(series.times)[series.linked]
        if self.length or not (long := int(np.sum(gaps > LONG_WINDOW * np.median(gaps)))):
            return found
        message = (
            f"Each window reaches halfway to its neighbours, even across the {long:,} long gaps. If values "
            "are missing there, give the windows' length with --window."
        )
        return found._replace(remarks=(*found.remarks, Notice("windows", message)))

    def nodes(self, series: Series) -> Series:
        gaps = np.r_[np.nan, np.where(series.linked, np.diff(series.times), np.nan), np.nan]
        self._check(gaps)
        before, after = gaps[:-1], gaps[1:]
        if self.length:
            reaches = np.fmin(before, self.length), np.fmin(after, self.length)
        else:  # A window at a trajectory's end is centred.
            usual = np.nanmedian(gaps) if series.linked.any() else 1.0
            either = np.nan_to_num(np.fmax(before, after), nan=usual)
            reaches = np.where(np.isnan(before), either, before), np.where(np.isnan(after), either, after)
        shares = (np.arange(POINTS) + 0.5) / POINTS
        offsets = (np.outer(reaches[0] + reaches[1], shares) - reaches[0][:, None]) / 2
        steps = np.nan_to_num(offsets / np.where(offsets < 0, before[:, None], after[:, None]))
        places = np.arange(len(series))[:, None] + steps
        return replace(
            between(series, places.ravel(), (series.times[:, None] + offsets).ravel()), errors=None
        )

    def tallied(self, latent_values: Floats) -> Floats | None:
        return self.error.tallied(latent_values.reshape(-1, POINTS).mean(axis=1))

    def between_observations(self, along: Floats) -> Floats:
        return along[POINTS // 2 : -(POINTS // 2)].reshape(-1, POINTS).mean(axis=1)

    def smoothed(self, series: Series, transform: Transform) -> Smoothed:
        transform.shares(series.values)  # It refuses a domain that the filter cannot follow.
        return self.error.smoothed(series, transform)

    def observe(self, series: Series, basis: SplineBasis, placed: Placed, varying: bool) -> Observations:
        from raydiff.model.measurement.averaged_density import AveragedObservations

        return AveragedObservations(series, basis, placed, self.error, POINTS)

    def _check(self, gaps: Floats) -> None:
        shortest = float(np.nanmin(np.r_[gaps, np.inf]))
        if shortest <= 0:
            raise InputError(
                "Some times repeat, so their windows would overlap, which --averaged cannot fit. Join such "
                "rows with --duplicates mean."
            )
        if self.length and self.length > OVERLAP * shortest:
            raise InputError(
                f"--window is {self.length:g}, but some values are only {shortest:g} apart, so their windows "
                "overlap. Check the unit of time. For a running mean, keep one value in each window's "
                "length, with --every."
            )
