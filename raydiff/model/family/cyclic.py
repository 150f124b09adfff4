"""Drift and volatility as periodic splines, for values on a circle.

The circle's length in x is ∫η′ over a turn, which is unknown. The kernels work on a circle of fixed length
instead, to which η is scaled. The process there differs only in its pace, the square of that scale.
"""

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline

from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.splines import Lamperti, Potential, clamped, combine
from raydiff.diffusion.transforms import Transform
from raydiff.errors import InputError
from raydiff.model.estimate import InitialEstimate
from raydiff.model.family.protocol import Family, FamilyBlock
from raydiff.model.family.spline_coordinates import SplineCoordinates
from raydiff.model.part import Parameter, Values
from raydiff.model.spec import ModelSpec
from raydiff.numerics.arrays import Floats

SPANS = 16
FEWEST_SPANS = 5
NAMES = ("cyclic_alpha", "cyclic_xi")


def _folding(spans: int, turns: int, degree: int) -> Floats:
    """For each periodic B-spline, its coefficients in the clamped basis over some turns. None is negative."""
    count = spans * turns
    points = np.linspace(0, count, 4 * count + 1)
    even = BSpline.design_matrix(points, np.arange(-degree, count + degree + 1.0), degree).toarray()
    periodic = even @ (np.arange(count + degree)[:, None] % spans == np.arange(spans))
    design = BSpline.design_matrix(points, clamped(np.arange(count + 1), degree), degree).toarray()
    return np.linalg.lstsq(design, periodic)[0].T.clip(min=0)


def cyclic_basis(
    circle: Transform, turn: float, spans: tuple[int, int], degrees: tuple[int, int]
) -> SplineBasis:
    """For a circle of the length `turn` in x. The pairs are for the potential and for η."""
    states = circle.lower + circle.period * np.linspace(-1, 2, 3 * spans[1] + 1)
    return SplineBasis(
        Potential(clamped(np.linspace(0, turn, spans[0] + 1), degrees[0]), degrees[0]),
        Lamperti(clamped(states, degrees[1]), degrees[1], circle.lower),
        circle,
    )


class CyclicCoordinates(FamilyBlock):
    """The coefficients of α times the circle's length, then the logarithms of those of η′ times a turn.

    η has knots over three turns, so that measurement error can cross the ends of the middle one.
    """

    def __init__(self, basis: SplineBasis) -> None:
        potential, lamperti = basis.potential, basis.lamperti
        self.splines = SplineCoordinates(basis, linear=False, level=False, shrinkage=np.zeros(lamperti.size))
        self.detail, spans = len(potential.edges) - 1, (len(lamperti.edges) - 1) // 3
        self.potential, self.lamperti = slice(0, self.detail), slice(self.detail, self.detail + spans)
        self.size, self._turn = self.lamperti.stop, basis.turn
        self.to_alpha = _folding(self.detail, 1, potential.degree - 1)
        self.to_weights = _folding(spans, 3, lamperti.degree) * 3 / lamperti.heights

    def position(self, values: Values) -> Floats:
        return np.concatenate([values[name] for name in NAMES], axis=-1)

    def values(self, positions: Floats) -> dict[str, Floats]:
        return {NAMES[0]: positions[..., self.potential], NAMES[1]: positions[..., self.lamperti]}

    @np.errstate(all="ignore")  # A proposal that overflows is rejected.
    def to_splines(self, position: Floats) -> Floats:
        slopes = np.exp(position[..., self.lamperti])
        slopes *= self._turn / slopes.mean(axis=-1, keepdims=True)
        parts = (
            combine(position[..., self.potential], self.to_alpha),
            np.log(combine(slopes, self.to_weights)),
        )
        return np.concatenate(parts, axis=-1)

    @np.errstate(all="ignore")
    def linearised(self, position: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        slopes = np.exp(position[self.lamperti])
        slopes *= self._turn / slopes.mean()
        weights = slopes @ self.to_weights

        @np.errstate(all="ignore")
        def chain_rule(gradient: Floats) -> Floats:
            on_logs = slopes * (self.to_weights @ (gradient[self.splines.lamperti] / weights))
            on_alpha = self.to_alpha @ gradient[self.splines.potential]
            return np.concatenate([on_alpha, on_logs - slopes * on_logs.sum() / slopes.sum()])

        return np.concatenate([position[self.potential] @ self.to_alpha, np.log(weights)]), chain_rule

    def pace(self, position: Floats) -> tuple[float, Floats]:
        slopes = np.exp(position[self.lamperti])
        return (self._turn / slopes.mean()) ** 2, np.concatenate(
            [np.zeros(self.detail), -2 * slopes / slopes.sum()]
        )


class CyclicSplines(Family):
    """Both splines have even knots. α need not average to zero, so the process may keep turning one way."""

    def __init__(self, spec: ModelSpec) -> None:
        self.spec = spec

    @classmethod
    def checked(cls, spec: ModelSpec) -> Self:
        for name, table in (("potential", spec.potential), ("lamperti", spec.lamperti)):
            own = table.model_dump(exclude_none=True, exclude={"degree"})
            if (
                own.keys() - {"knots"}
                or not isinstance(spans := own.get("knots", SPANS), int)
                or spans < FEWEST_SPANS
            ):
                raise InputError(
                    f"[{name}] has settings for a spline with two ends, and one on a circle has none. With "
                    f"--wrap, give only its degree, or as knots a number of spans from {FEWEST_SPANS}."
                )
        return cls(spec)

    def parameters(self) -> list[Parameter]:
        sizes = self._block.detail, self._block.size - self._block.detail
        return [
            Parameter(name, f"{name}_basis", np.arange(size)) for name, size in zip(NAMES, sizes, strict=True)
        ]

    def settled(self, estimate: InitialEstimate, transform: Transform) -> tuple[Self, Values]:
        potential, lamperti = self.spec.potential, self.spec.lamperti
        alpha, eta = (each.knots if isinstance(each.knots, int) else SPANS for each in (potential, lamperti))
        level = np.log(np.median(estimate.slope) * transform.period)
        values = {NAMES[0]: np.zeros(alpha), NAMES[1]: np.full(eta, level)}
        values |= {name: estimate.values[name] for name in NAMES if name in estimate.values}
        turn = np.exp(values[NAMES[1]]).mean()
        return self.on(
            cyclic_basis(transform, turn, (alpha, eta), (potential.degree, lamperti.degree))
        ), values

    def suits(self, settled: Self, ends: Floats) -> bool:
        return True

    def on(self, basis: SplineBasis) -> Self:
        settled = type(self)(self.spec)
        settled._basis, settled._block = basis, CyclicCoordinates(basis)
        return settled

    _block: CyclicCoordinates

    def block(self) -> CyclicCoordinates:
        return self._block

    def coefficients(self, values: Values) -> tuple[Floats, Floats]:
        found = self._block.to_splines(self._block.position(values))
        return self._block.splines.theta(found), self._block.splines.xi(found)

    def pace(self, values: Values) -> Floats:
        return (self.basis.turn / np.exp(values[NAMES[1]]).mean(axis=-1, keepdims=True)) ** 2

    def drift_at(self, values: Values, states: ArrayLike) -> Floats:
        return super().drift_at(values, states) * self.pace(values)

    def volatility_at(self, values: Values, states: ArrayLike) -> Floats:
        return super().volatility_at(values, states) * np.sqrt(self.pace(values))
