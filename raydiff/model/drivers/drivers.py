"""The part that lets drift and volatility change with time.

Each influence gives functions uₖ(t), centred on the record. They set the pace s, with log s = Σ δₖuₖ less a
constant, and add Σ uₖ cₖⱼ γⱼ(x) to the drift. A faster pace would quicken the drift too. So the strengths

    aⱼ = (rⱼ + Σ uₖ cₖⱼ) / s − rⱼ

take that back as far as they can, where Σ rⱼγⱼ is near the pilot fit's α. Then δ alone changes σ alone.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from raydiff.data.series import Series
from raydiff.diffusion.basis import SplineBasis
from raydiff.model.blocks import Block
from raydiff.model.drivers.measured import Measured
from raydiff.model.drivers.protocol import Influence
from raydiff.model.drivers.season import Season
from raydiff.model.drivers.timetable import Timetable
from raydiff.model.drivers.trend import Trend
from raydiff.model.part import Parameter, Part, Values
from raydiff.model.prior.gaussian import Term
from raydiff.numerics.arrays import Floats

if TYPE_CHECKING:
    from raydiff.diffusion.killing import PiecewisePolynomial

KINDS: dict[str, Any] = {kind.flag: kind for kind in (Trend, Season, Measured)}
DRIFT, PACE = "driven_drift", "driven_pace"
SHAPE_NAMES = ("tilt", "line", "bend", "double bend")
# For each learned scale of an influence, the standard deviations that it gives the shapes.
LINE_SCALES = {"tilt": (1.0, 0, 0, 0), "shape": (0, 1.0, 0.4, 0.15)}
CIRCLE_SCALES = {"shape": (1.0, 1.0, 0.5, 0.5)}
PACE_UNIT, WIDE = 0.25, 20.0


@dataclass(frozen=True, eq=False)
class Drivers(Part):
    """With no `influences`, the dynamics are steady.

    `means` and `covariance` are those of the functions over the record. The pilot fit settles the rest: the
    data's `ends` in x, which on a circle are none; the `rest` r; and the prior's `unit` of α.
    """

    influences: tuple[Influence, ...] = ()
    means: Any = ()
    covariance: Any = ()
    ends: tuple[float, ...] = ()
    rest: Any = (0.0,) * len(SHAPE_NAMES)
    unit: float = 1.0
    role = "drivers"

    @classmethod
    def for_series(cls, series: Series, *, trend: bool, season: Any) -> "Drivers":
        influences: list[Influence] = [Trend.for_series(series)] if trend else []
        influences += [] if season is None else [Season.for_series(series, season)]
        influences += [Measured.for_series(series, driver) for driver in series.drivers]
        if not influences:
            return cls()
        table = Timetable.of(series, influences)
        lengths = table.widths * (np.diff(series.times) * series.linked)[table.owners]
        weights = np.r_[lengths, 0] + np.r_[0, lengths] + 1e-300
        covariance = np.atleast_2d(np.cov(table.functions.T, aweights=weights, ddof=0))
        return cls(tuple(influences), np.average(table.functions, 0, weights), covariance)

    def settled(self, basis: SplineBasis, x: Floats, alpha: Floats) -> "Drivers":
        """For a pilot fit that has this α, at x across the data."""
        if not self.influences:
            return self
        from raydiff.diffusion.shapes import slopes_of

        placed = replace(self, ends=() if basis.turn else (float(x.min()), float(x.max())))
        rest = np.linalg.lstsq(slopes_of(placed.shapes(basis), x), alpha)[0]
        unit = max(5 / (basis.turn or np.ptp(x)), np.sqrt(np.mean(alpha**2))) / 4
        return replace(placed, rest=rest, unit=float(unit))

    def shapes(self, basis: SplineBasis) -> "PiecewisePolynomial":
        from raydiff.diffusion.shapes import on_the_circle, on_the_line

        return on_the_circle(basis.turn) if basis.turn else on_the_line(*self.ends)

    @cached_property
    def labels(self) -> list[str]:
        """Of the functions."""
        return [
            each.name + f" {number + 1}" * (len(each.sizes) > 1)
            for each in self.influences
            for number in range(len(each.sizes))
        ]

    def parameters(self) -> list[Parameter]:
        both = np.array([f"{label}: {shape}" for label in self.labels for shape in SHAPE_NAMES])
        found = [Parameter(DRIFT, "driver_basis", both), Parameter(PACE, "driver", np.array(self.labels))]
        return found if self.influences else []

    def flags(self) -> list[str]:
        return list({each.flag for each in self.influences})

    def block(self) -> Block:
        return DriverBlock(self) if self.influences else Block()

    def at(self, series: Series, times: Floats, places: Floats, recurring: bool | None = None) -> Floats:
        """The functions u (time, function). If `recurring` is given, those that differ in it stay at their
        means."""
        found = np.hstack([each.at(series, times, places) for each in self.influences]) - self.means
        return found * [recurring in (None, each.recurs) for each in self.influences for _ in each.sizes]

    def effects(self, values: Values, functions: Floats) -> tuple[Floats, Floats]:
        """The pace s, and the strengths a with one more axis.

        Either `values` has leading axes and `functions` is one row, or the reverse.
        """
        paces, drifts = values[PACE], values[DRIFT].reshape(*values[PACE].shape, -1)
        # The constant keeps the record's average pace at about 1.
        pace = np.exp(np.inner(paces, functions) - np.sum(paces @ self.covariance * paces, axis=-1) / 2)
        return pace, (self.rest + functions @ drifts) / pace[..., None] - self.rest

    def settings(self) -> dict[str, Any]:
        arrays = {
            name: np.asarray(getattr(self, name)).tolist() for name in ("means", "covariance", "ends", "rest")
        }
        kinds = [{"kind": each.flag, **asdict(each)} for each in self.influences]  # type: ignore[call-overload]
        return {"influences": kinds, "unit": self.unit, **arrays}

    @classmethod
    def from_settings(cls, stored: Mapping[str, Any]) -> "Drivers":
        influences = tuple(
            KINDS[each["kind"]](**{name: value for name, value in each.items() if name != "kind"})
            for each in stored["influences"]
        )
        means, covariance, rest = (np.array(stored[name]) for name in ("means", "covariance", "rest"))
        return cls(influences, means, covariance, tuple(stored["ends"]), rest, stored["unit"])


class DriverBlock(Block):
    """c in the drivers' unit, then δ. Each influence has learned scales, so one that does nothing costs
    little."""

    def __init__(self, drivers: Drivers) -> None:
        self._drivers, self._split = drivers, len(drivers.labels) * len(SHAPE_NAMES)
        self.size = self._split + len(drivers.labels)

    def position(self, values: Values) -> Floats:
        return (
            np.r_[values[DRIFT] / self._drivers.unit, values[PACE]] if PACE in values else np.zeros(self.size)
        )

    def values(self, positions: Floats) -> dict[str, Floats]:
        return {
            DRIFT: positions[..., : self._split] * self._drivers.unit,
            PACE: positions[..., self._split :],
        }

    def terms(self, centre: Floats) -> list[Term]:
        influences, terms = (
            self._drivers.influences,
            [Term.shrinking(np.eye(self.size) / WIDE, centre / WIDE)],
        )
        for influence in influences:
            sizes = np.concatenate([np.multiply(each.sizes, each is influence) for each in influences])
            spreads = {
                name: np.r_[np.outer(sizes, shapes).ravel(), 0 * sizes]
                for name, shapes in (LINE_SCALES if self._drivers.ends else CIRCLE_SCALES).items()
            }
            for name, spread in (spreads | {"pace": np.r_[np.zeros(self._split), PACE_UNIT * sizes]}).items():
                rows = np.eye(self.size)[spread > 0] / spread[spread > 0, None]
                terms.append(Term.shrinking(rows, rows @ centre, f"{influence.name}_{name}"))
        return terms
