"""A model: one part for each role."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raydiff.data.series import Series
from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.splines import Lamperti, Potential
from raydiff.errors import InputError
from raydiff.model.clock.levels import LevelLaw
from raydiff.model.clock.protocol import AVERAGE_PACE, Clock
from raydiff.model.clock.random import RandomClock
from raydiff.model.clock.regular import Regular
from raydiff.model.coordinates import Coordinates
from raydiff.model.domain.named import domain_named
from raydiff.model.domain.protocol import Domain
from raydiff.model.family.formulas import Formulas
from raydiff.model.family.knots import spec_of
from raydiff.model.family.protocol import Family
from raydiff.model.family.splines import Splines
from raydiff.model.measurement.exact import Exact
from raydiff.model.measurement.gaussian import GaussianError
from raydiff.model.measurement.protocol import Measurement
from raydiff.model.measurement.rounding import rounding_error
from raydiff.model.part import Parameter, Part, Values
from raydiff.model.prior.default import DefaultPrior
from raydiff.model.prior.protocol import Prior
from raydiff.model.shipping import pack_parts, unpack_parts
from raydiff.model.spec import ModelSpec
from raydiff.model.storing import Absent, parts_from, parts_to
from raydiff.numerics.arrays import Floats

if TYPE_CHECKING:
    from raydiff.diffusion.diffusion import Diffusion

# An error of exactly zero among others is taken as this share of the largest, far below any effect.
SMALLEST_ERROR = 1e-6


class Draw(NamedTuple):
    """A model at one value of its parameters, as the filter and simulation take it.

    `noise` is the learned error τ, or zero. `retimed` puts a series on the clock that the diffusion runs by,
    and `levels` is the law of any random pace on top of that.
    """

    diffusion: "Diffusion"
    noise: float = 0.0
    retimed: Callable[[Series], Series] = partial(Regular().retimed, {})
    levels: LevelLaw | None = None

    def noisy(self, series: Series) -> bool:
        return self.noise > 0 or (series.errors is not None and bool(series.errors.any()))

    def errors(self, series: Series) -> Floats | None:
        """Each observation's whole standard deviation, or None where all are exact."""
        stated = np.zeros(len(series)) if series.errors is None else series.errors
        total = np.hypot(stated, self.noise)
        return np.maximum(total, SMALLEST_ERROR * total.max()) if total.any() else None

    def elapsed(self, start: float, spans: Floats) -> Floats:
        """The diffusion's own time from `start` to each of `start + spans`, which are in order."""
        plain = Series(times := np.r_[start, start + spans], times)
        readings = self.retimed(plain).times
        return spans if readings is times else readings[1:] - readings[0]


@dataclass(frozen=True, eq=False)
class Model:
    """The parts of a model. The sampler, the filter, the store and the reports ask them, and know none."""

    family: Family
    prior: Prior
    measurement: Measurement
    clock: Clock
    domain: Domain

    @classmethod
    def for_series(
        cls,
        series: Series,
        spec: ModelSpec,
        transform: str | None,
        noise: bool,
        own: Iterable[Part] = (),
        *,
        jumps: bool = False,
        clustering: bool = False,
    ) -> "Model":
        """The model that the options describe, with the user's `own` parts in the place of raydiff's."""
        given = by_role(own)
        if "domain" in given and transform is not None:
            raise InputError("transform= and a domain in parts= each set the domain. Give only one.")
        if "family" in given and spec.family is not None:
            raise InputError(
                "[family] in the model and a family in parts= each set the family. Give only one."
            )
        random = jumps or clustering
        if "clock" in given and random:
            raise InputError(
                "jumps= or clustering=, and a clock in parts=, each set the clock. Give only one."
            )
        # On values that repeat, a random pace would sink without end. Their rounding is what stops it.
        rounding = rounding_error(series) if random and series.errors is None else 0.0
        noisy = noise or rounding or series.errors is not None
        family = given.get("family") or (Splines(spec) if spec.family is None else Formulas(spec.family))
        parts: dict[str, Any] = {
            "family": family,
            "prior": DefaultPrior() if isinstance(family, Splines) else Prior(),
            "measurement": GaussianError(noise, rounding) if noisy else Exact(),
            "clock": RandomClock.for_series(series, jumps=jumps, clustering=clustering)
            if random
            else Regular(),
            "domain": domain_named(transform, series.values),
        }
        model = cls(**parts | given)
        if not model.domain.holds(series.values):
            raise InputError(
                f"Some values lie outside the domain {type(model.domain).__name__}. Leave them out."
            )
        return model

    @classmethod
    def from_spec(cls, spec: ModelSpec, transform: Domain | str | None = None) -> "Model":
        """Splines whose knots are all given, for exact observations."""
        domain = transform if isinstance(transform, Domain) else domain_named(transform)
        return cls(Splines(spec, domain), DefaultPrior(), Exact(), Regular(), domain)

    @property
    def parts(self) -> list[Part]:
        return [getattr(self, field.name) for field in fields(self)]

    @property
    def parameters(self) -> list[Parameter]:
        """All that a draw needs. A prior's learned scales are not among them."""
        found = [parameter for part in self.parts for parameter in part.parameters()]
        names = [parameter.name for parameter in found]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Two parts of the model have a parameter called {twice[0]}. Rename one.")
        return found

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def flags(self) -> list[str]:
        return sorted(flag for part in self.parts for flag in part.flags())

    @property
    def basis(self) -> SplineBasis:
        return self.family.basis

    def coordinates(self, series: Series) -> Coordinates:
        return Coordinates(self.family.block(), self.measurement.block(series))

    def draw(self, values: Values) -> Draw:
        diffusion = self.diffusion(*self.family.coefficients(values))
        noise, retimed = self.measurement.noise(values), partial(self.clock.retimed, values)
        return Draw(diffusion, noise, retimed, self.clock.law(values))

    @property
    def curve_names(self) -> list[str]:
        """The parameters that `drift_at` and `volatility_at` depend on."""
        return [each.name for each in self.family.parameters()] + [AVERAGE_PACE] * (
            AVERAGE_PACE in self.names
        )

    def pace(self, values: Values) -> Floats:
        """The record's average pace, with a last axis for states."""
        return np.asarray(values.get(AVERAGE_PACE, 1.0))[..., None]

    def drift_at(self, values: Values, states: ArrayLike) -> Floats:
        """b at the record's average pace, with the leading axes of `values` and then the states."""
        return self.family.drift_at(values, states) * self.pace(values)

    def volatility_at(self, values: Values, states: ArrayLike) -> Floats:
        return self.family.volatility_at(values, states) * np.sqrt(self.pace(values))

    def central(self, draws: Values) -> dict[str, Floats]:
        """Parameters in the middle of some draws, which have one leading axis."""
        return {name: draws[name].mean(axis=0) for name in self.names} | self.family.central(draws)

    def reaching(self, draws: Values, states: Floats) -> "Model":
        """The same model, ready for values as far out as `states`. Often that is itself."""
        family = self.family.reaching(draws, float(np.min(states)), float(np.max(states)))
        return self if family is self.family else replace(self, family=family)

    def check_complete(self) -> None:
        """Sampling needs the code of every part but the prior, whose arrays a run stores."""
        for part in self.parts:
            if isinstance(part, Absent) and part is not self.prior:
                raise part.refusal()

    def to_dict(self) -> dict[str, Any]:
        return parts_to(self.parts)

    @classmethod
    def from_dict(cls, stored: dict[str, Any], own: Iterable[Part] = ()) -> "Model":
        """`own` are the user's parts, whose code a store does not hold."""
        return cls(**parts_from(stored, by_role(own)))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (pack_parts(self.parts),)

    # The splines that the kernels read, whatever the family. Methods take their coefficients θ and ξ, with
    # any leading axes, and values in the data's units. They know nothing of the clock.

    @property
    def spec(self) -> ModelSpec:
        return self.family.spec if isinstance(self.family, Splines) else spec_of(self.basis)

    @property
    def potential(self) -> Potential:
        return self.basis.potential

    @property
    def lamperti(self) -> Lamperti:
        return self.basis.lamperti

    @property
    def transform(self) -> Domain:
        return self.domain

    def to_x(self, xi: ArrayLike, values: ArrayLike) -> Floats:
        return self.basis.to_x(xi, values)

    def alpha(self, theta: ArrayLike, x: ArrayLike) -> Floats:
        return self.basis.alpha(theta, x)

    def volatility(self, xi: ArrayLike, values: ArrayLike) -> Floats:
        return self.basis.volatility(xi, values)

    def drift(self, theta: ArrayLike, xi: ArrayLike, values: ArrayLike) -> Floats:
        return self.basis.drift(theta, xi, values)

    def diffusion(self, theta: ArrayLike, xi: ArrayLike) -> "Diffusion":
        from raydiff.diffusion.diffusion import Diffusion  # reading curves off a run needs no compiler

        return Diffusion(self.basis, theta, xi)


def by_role(parts: Iterable[Part] | Part | None) -> dict[str, Any]:
    several = isinstance(parts, Iterable) and not isinstance(parts, str)
    found: dict[str, Any] = {}
    for part in parts if several else filter(None, [parts]):  # type: ignore[union-attr]
        if not isinstance(part, Part) or not hasattr(part, "role"):
            raise InputError(
                f"parts= holds {part!r}. Give objects, not classes, that inherit from Parametric, Prior, "
                "Clock or Domain in raydiff.parts."
            )
        if found.setdefault(part.role, part) is not part:
            raise InputError(f"parts= holds two parts for the {part.role}. Give one.")
    return found


def _unpacked(packed: Any) -> Model:
    return Model(*unpack_parts(packed))
