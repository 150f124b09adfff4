"""A model: one part for each role."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from raydiff.data.series import Series
from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.splines import Lamperti, Potential
from raydiff.errors import InputError
from raydiff.model.choosing import by_role, parts_for
from raydiff.model.clock.protocol import AVERAGE_PACE, Clock
from raydiff.model.clock.regular import Regular
from raydiff.model.coordinates import Coordinates
from raydiff.model.domain.named import domain_named
from raydiff.model.domain.protocol import Domain
from raydiff.model.draw import Draw
from raydiff.model.drivers.drivers import Drivers
from raydiff.model.family.knots import spec_of
from raydiff.model.family.protocol import Family
from raydiff.model.family.splines import Splines
from raydiff.model.measurement.exact import Exact
from raydiff.model.measurement.protocol import Measurement
from raydiff.model.part import Parameter, Part, Values
from raydiff.model.prior.default import DefaultPrior
from raydiff.model.prior.protocol import Prior
from raydiff.model.shipping import pack_parts, unpack_parts
from raydiff.model.spec import ModelSpec
from raydiff.model.storing import Absent, parts_from, parts_to
from raydiff.numerics.arrays import Floats

if TYPE_CHECKING:
    from raydiff.diffusion.course import Course
    from raydiff.diffusion.diffusion import Diffusion
    from raydiff.model.variation import Variation


@dataclass(frozen=True, eq=False)
class Model:
    """The parts of a model. The sampler, the filter, the store and the reports ask them, and know none."""

    family: Family
    prior: Prior
    measurement: Measurement
    clock: Clock
    domain: Domain
    drivers: Drivers = field(default_factory=Drivers)

    @classmethod
    def for_series(cls, series: Series, *choices: Any, **switches: Any) -> "Model":
        """The model that the options describe. It takes what `parts_for` does."""
        return cls(**parts_for(series, *choices, **switches))

    @classmethod
    def from_spec(cls, spec: ModelSpec, transform: Domain | str | None = None) -> "Model":
        """Splines whose knots are all given, for exact observations."""
        domain = transform if isinstance(transform, Domain) else domain_named(transform)
        return cls(Splines(spec, domain), DefaultPrior(), Exact(), Regular(), domain)

    @property
    def parts(self) -> list[Part]:
        return [getattr(self, each.name) for each in fields(self)]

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

    @property
    def varies(self) -> bool:
        """Whether the kernels need a course: with drivers, or on a circle."""
        return bool(self.drivers.influences or self.domain.period)

    def coordinates(self, series: Series) -> Coordinates:
        return Coordinates(self.family.block(), self.drivers.block(), self.measurement.block(series))

    def variation(self, series: Series) -> "Variation":
        from raydiff.model.variation import Variation

        return Variation(self.drivers, self.basis, series)

    def draw(self, values: Values) -> Draw:
        diffusion = self.diffusion(*self.family.coefficients(values))
        noise, retimed = self.measurement.noise(values), partial(self.clock.retimed, values)
        course = partial(self._course, values) if self.varies else None
        return Draw(diffusion, noise, retimed, self.clock.law(values), course, self.measurement)

    def _course(self, values: Values, series: Series) -> "Course":
        return self.variation(series).course(values, self.family.pace(values).item())[0]

    @property
    def curve_names(self) -> list[str]:
        """The parameters that `drift_at` and `volatility_at` depend on."""
        own = [each.name for part in (self.family, self.drivers) for each in part.parameters()]
        return own + [AVERAGE_PACE] * (AVERAGE_PACE in self.names)

    def pace(self, values: Values) -> Floats:
        """The record's average pace, with a last axis for states."""
        return np.asarray(values.get(AVERAGE_PACE, 1.0))[..., None]

    def drift_at(self, values: Values, states: ArrayLike, functions: Floats | None = None) -> Floats:
        """b at the record's average pace, with the leading axes of `values` and then the states.

        `functions` are those of the drivers at some time. Without them, the drivers are at their means.
        """
        if functions is None:
            return self.family.drift_at(values, states) * self.pace(values)
        return self.driven_drift(values, states)(functions)

    def driven_drift(self, values: Values, states: ArrayLike) -> Callable[[Floats], Floats]:
        """`drift_at`, for any of the drivers' functions."""
        from raydiff.diffusion.shapes import slopes_of

        x, steady = (
            self.basis.to_x(self.family.coefficients(values)[1], states),
            self.drift_at(values, states),
        )
        unit = (
            self.family.volatility_at(values, states) * np.sqrt(self.family.pace(values)) * self.pace(values)
        )
        shapes = slopes_of(self.drivers.shapes(self.basis), x) * unit[..., None]

        def drift(functions: Floats) -> Floats:
            pace, strengths = self.drivers.effects(values, functions)
            return (steady + np.einsum("...sj,...j->...s", shapes, strengths)) * pace[..., None]

        return drift

    def volatility_at(self, values: Values, states: ArrayLike, functions: Floats | None = None) -> Floats:
        driven = 1.0 if functions is None else self.drivers.effects(values, functions)[0][..., None]
        return self.family.volatility_at(values, states) * np.sqrt(self.pace(values) * driven)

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


def _unpacked(packed: Any) -> Model:
    return Model(*unpack_parts(packed))
