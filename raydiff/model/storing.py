"""A model's parts as JSON, and back. A user's own part is recorded by its name and settings alone."""

import json
from collections.abc import Mapping
from functools import partial
from typing import Any

from raydiff.errors import InputError
from raydiff.model.clock.random import RandomClock
from raydiff.model.clock.regular import Regular
from raydiff.model.distributions import NamedBlock
from raydiff.model.domain.bounded import Bounded
from raydiff.model.domain.circle import Circle
from raydiff.model.domain.named import domain_named
from raydiff.model.drivers.drivers import Drivers
from raydiff.model.family.carried import CarriedSplines
from raydiff.model.family.cyclic import CyclicSplines
from raydiff.model.family.formulas import Formulas
from raydiff.model.family.knots import basis_of, spec_of
from raydiff.model.family.splines import Splines
from raydiff.model.measurement.averaged import Averaged
from raydiff.model.measurement.exact import Exact
from raydiff.model.measurement.gaussian import GaussianError
from raydiff.model.part import Parameter, Part
from raydiff.model.prior.default import prior_for
from raydiff.model.spec import parse_model


class MissingPartError(InputError):
    """A stored run needs a part of the user's own, which was not given."""


class Absent(Part):
    """Stands for a user's part in a stored run. It knows the part's parameters, and refuses all else."""

    name, period = "own", 0.0

    def __init__(self, role: str, record: Mapping[str, Any]) -> None:
        self.role, self.record = role, record  # type: ignore[misc]

    def parameters(self) -> list[Parameter]:
        return NamedBlock(self.record["settings"].get("priors", {})).parameters()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("role", "record"):
            raise AttributeError(name)
        raise self.refusal()

    def refusal(self) -> MissingPartError:
        return MissingPartError(
            f"This needs the run's own {self.role}, {self.record['class']}, and a run holds no code. In "
            f"Python, pass it again: raydiff.load(path, parts=[{self.record['class']}(…)]), and likewise to "
            "raydiff.resume."
        )


def record_of(part: Part) -> dict[str, Any]:
    if isinstance(part, Absent):
        return dict(part.record)
    return json.loads(json.dumps({"class": type(part).__name__, "settings": part.settings()}))


def parts_to(parts: list[Any]) -> dict[str, Any]:
    family, _, measurement, clock, domain, drivers = parts
    spec = family.spec if isinstance(family, Splines) else spec_of(family.basis)
    if isinstance(family, Formulas):
        spec = spec.model_copy(update={"family": family.spec})
    own = {part.role: record_of(part) for part in parts if isinstance(part, Absent) or not part.is_built_in}
    error = measurement.error if isinstance(measurement, Averaged) else measurement
    return {
        **spec.model_dump(mode="json", exclude_none=True),
        "transform": {"name": domain.name, "lower": domain.lower, "upper": domain.upper},
        "error": error.settings() if isinstance(error, GaussianError) else None,
        **({"averaged": measurement.settings()} if error is not measurement else {}),
        **({"carried": family.reference.tolist()} if isinstance(family, CarriedSplines) else {}),
        **({"clock": clock.settings()} if isinstance(clock, RandomClock) else {}),
        **({"drivers": drivers.settings()} if drivers.influences else {}),
        **({"own": own} if own else {}),
    }


def parts_from(stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    own = _own_parts(stored.get("own", {}), given)
    spec = parse_model({name: stored[name] for name in ("potential", "lamperti", "family") if name in stored})
    name, lower, upper = (stored["transform"][key] for key in ("name", "lower", "upper"))
    with_ends: dict[Any, Any] = {Bounded.name: Bounded, Circle.name: Circle}
    domain = own.get("domain") or (with_ends[name](lower, upper) if name in with_ends else domain_named(name))
    splines: Any = CyclicSplines if name == Circle.name else Splines
    splines = partial(CarriedSplines, reference=stored["carried"]) if "carried" in stored else splines
    family = own.get("family") or (splines(spec) if spec.family is None else Formulas(spec.family))
    if not isinstance(family, Absent):
        family = family.on(basis_of(spec, domain))
    error = GaussianError(**stored["error"]) if stored.get("error") else Exact()
    parts = {
        "prior": prior_for(family),
        "measurement": Averaged(error, **stored["averaged"]) if "averaged" in stored else error,
        "clock": RandomClock(**stored["clock"]) if "clock" in stored else Regular(),
        "drivers": Drivers.from_settings(stored["drivers"]) if "drivers" in stored else Drivers(),
    }
    return parts | own | {"family": family, "domain": domain}


def _own_parts(records: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    for role, part in given.items():
        if part.is_built_in and role not in records:
            continue
        if records.get(role) != record_of(part):
            there = _shown(records[role]) if role in records else "one of raydiff's own"
            raise InputError(
                f"The run's {role} is {there}, not {_shown(record_of(part))}. Give the part that it was "
                "fitted with, or fit to a new path."
            )
    return {role: given.get(role) or Absent(role, record) for role, record in records.items()}


def _shown(record: Mapping[str, Any]) -> str:
    return f"{record['class']} with {json.dumps(record['settings'])}"
