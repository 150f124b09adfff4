"""A family of diffusions with every knot settled: from coefficients to drift and volatility."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from raydiff.diffusion.splines import Lamperti, Potential, combine
from raydiff.diffusion.transforms import Transform
from raydiff.errors import InputError
from raydiff.model.spec import ModelSpec, parse_model
from raydiff.numerics.arrays import Floats

if TYPE_CHECKING:
    from raydiff.diffusion.diffusion import Diffusion

CHUNK = 1 << 16  # values at a time, which keeps the design matrices of a long series small


@dataclass(frozen=True, eq=False)
class Model:
    """Methods take values in the data's units, and coefficients with any leading axes (chain, draw)."""

    spec: ModelSpec
    potential: Potential
    lamperti: Lamperti
    transform: Transform

    @classmethod
    def from_spec(cls, spec: ModelSpec, transform: Transform | str | None = None) -> "Model":
        potential, lamperti = spec.potential, spec.lamperti
        vectors = isinstance(potential.knots, list) and isinstance(lamperti.knots, list)
        if not vectors or lamperti.anchor is None:
            raise InputError(
                "Coefficients mean nothing without their knots. Give the full knot vectors of [potential] "
                "and [lamperti], and the anchor."
            )
        return cls(
            spec,
            Potential(np.array(potential.knots), potential.degree),
            Lamperti(np.array(lamperti.knots), lamperti.degree, lamperti.anchor),
            transform if isinstance(transform, Transform) else Transform(transform),
        )

    def to_dict(self) -> dict[str, Any]:
        return {**self.spec.model_dump(mode="json", exclude_none=True), "transform": asdict(self.transform)}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Model":
        spec = parse_model({name: stored[name] for name in ("potential", "lamperti")})
        return cls.from_spec(spec, Transform(**stored["transform"]))

    def _eta(self, xi: ArrayLike, values: ArrayLike, order: int) -> Floats:
        """A derivative of the Lamperti transform with respect to the transformed value."""
        weights, points = np.exp(np.array(xi, dtype=float)), np.atleast_1d(self.transform.forward(values))
        parts = np.array_split(points, 1 + points.shape[-1] // CHUNK, axis=-1)
        return np.concatenate([combine(weights, self.lamperti.design(part, order)) for part in parts], -1)

    def to_x(self, xi: ArrayLike, values: ArrayLike) -> Floats:
        """η."""
        return self._eta(xi, values, 0)

    def alpha(self, theta: ArrayLike, x: ArrayLike) -> Floats:
        return self.potential.slope(theta, x)

    def volatility(self, xi: ArrayLike, values: ArrayLike) -> Floats:
        """σ = 1/η′."""
        return 1 / (self._eta(xi, values, 1) * self.transform.slope(values))

    def drift(self, theta: ArrayLike, xi: ArrayLike, values: ArrayLike) -> Floats:
        """b = σ (α + σ′/2)."""
        slope, stretch = self._eta(xi, values, 1), self.transform.slope(values)
        volatility = 1 / (slope * stretch)
        bend = self._eta(xi, values, 2) / slope * stretch + self.transform.bend(values)
        return volatility * (self.alpha(theta, self.to_x(xi, values)) - volatility * bend / 2)

    def diffusion(self, theta: ArrayLike, xi: ArrayLike) -> "Diffusion":
        from raydiff.diffusion.diffusion import Diffusion  # reading curves off a run needs no compiler

        return Diffusion(self, theta, xi)
