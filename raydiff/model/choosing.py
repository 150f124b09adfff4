"""The parts that the options ask for, and the reasons why some do not go together."""

from collections.abc import Iterable
from typing import Any

from raydiff.data.angles import origin_of
from raydiff.data.series import Series
from raydiff.errors import InputError
from raydiff.model.clock.random import RandomClock
from raydiff.model.clock.regular import Regular
from raydiff.model.clock.sizing import is_coarse
from raydiff.model.domain.circle import Circle
from raydiff.model.domain.named import domain_named
from raydiff.model.drivers.drivers import Drivers
from raydiff.model.family.carried import CarriedSplines
from raydiff.model.family.cyclic import CyclicSplines
from raydiff.model.family.formulas import Formulas
from raydiff.model.family.splines import Splines
from raydiff.model.measurement.averaged import Averaged
from raydiff.model.measurement.exact import Exact
from raydiff.model.measurement.gaussian import GaussianError
from raydiff.model.measurement.protocol import Measurement
from raydiff.model.measurement.rounding import rounding_error
from raydiff.model.part import Part
from raydiff.model.prior.default import prior_for
from raydiff.model.spec import ModelSpec


def parts_for(
    series: Series,
    spec: ModelSpec,
    transform: str | None,
    noise: bool,
    own: Iterable[Part] = (),
    *,
    jumps: bool = False,
    clustering: bool = False,
    trend: bool = False,
    season: Any = None,
    averaged: bool = False,
    window: float | None = None,
) -> dict[str, Any]:
    """One for each role, with the user's `own` in the place of raydiff's."""
    given, random = by_role(own), jumps or clustering
    for role, asked, option in (
        ("domain", transform, "transform="),
        ("family", spec.family, "[family] in the model"),
        ("clock", random, "jumps= or clustering="),
    ):
        if asked and role in given:
            raise InputError(f"{option} and a {role} in parts= each set the {role}. Give only one.")
    # On values that repeat, a random pace would sink without end. Their rounding is what stops it.
    rounding = rounding_error(series) if random and series.errors is None else 0.0
    noisy = noise or rounding or series.errors is not None
    measurement: Measurement = GaussianError(noise, rounding) if noisy else Exact()
    if averaged or window:
        measurement = Averaged(measurement, window)
    if series.period:
        _check_circle(transform or "domain" in given, measurement)
        origin = origin_of(series.values, series.period)
        given["domain"] = Circle(origin, origin + series.period)
        if not (spec.family or "family" in given):
            given["family"] = CyclicSplines.checked(spec)
    nodes = measurement.nodes(series)
    automatic = not given.keys() & {"family", "prior"} and _scale_free(spec)
    # Values that repeat rest on plateaus, which make narrow wells as coarse sampling does.
    based = random and automatic and (rounding > 0 or is_coarse(series))
    splines = (CarriedSplines if based else Splines)(spec)
    family = given.get("family") or (splines if spec.family is None else Formulas(spec.family))
    parts: dict[str, Any] = {
        "family": family,
        "prior": prior_for(family),
        "measurement": measurement,
        "clock": RandomClock.for_series(nodes, jumps=jumps, clustering=clustering, based=based)
        if random
        else Regular(),
        "domain": domain_named(transform, series.values),
        "drivers": Drivers.for_series(nodes, trend=trend, season=season),
    } | given
    if not parts["domain"].holds(series.values):
        raise InputError(
            f"Some values lie outside the domain {type(parts['domain']).__name__}. Leave them out."
        )
    return parts


def _scale_free(spec: ModelSpec) -> bool:
    """Whether the model is splines of which the user has said nothing in units of x."""
    tables = [each.model_dump(exclude_none=True) for each in (spec.potential, spec.lamperti)]
    placed = isinstance(spec.potential.knots, list)
    return not (spec.family or placed or any(each.keys() - {"degree", "knots"} for each in tables))


def _check_circle(transformed: Any, measurement: Measurement) -> None:
    for clash, reason in (
        (transformed, "a transform maps the values onto a line, and a circle has no ends to send away"),
        (isinstance(measurement, Averaged), "a mean of angles depends on where the circle is cut"),
    ):
        if clash:
            raise InputError(
                f"The values are angles, but {reason}. Leave that option out; or unwrap the values, and fit "
                "them on the line with --wrap 0."
            )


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
