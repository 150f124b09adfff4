"""What a user may say about the model. Whatever is left out is automatic."""

from collections import Counter
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_serializer,
    model_validator,
)

from raydiff.errors import InputError
from raydiff.model.distributions import check_name, parse_prior
from raydiff.model.family.expressions import Expression
from raydiff.model.family.textbook import TEXTBOOK

MAX_SPANS = 200
MAX_DEGREE = 11

Number = Annotated[float, Field(allow_inf_nan=False)]
Strength = Annotated[float, Field(ge=0, allow_inf_nan=False)]


def _check_knots(knots: list[float], degree: int) -> None:
    counts = list(Counter(knots).items())
    if knots != sorted(knots) or len(counts) < 2:
        raise ValueError("knots must rise from first to last. Sort them, or give a number of spans")
    if len(knots) - 2 * degree - 1 > MAX_SPANS:
        raise ValueError(f"{len(knots)} knots pass the limit of {MAX_SPANS} spans. Use fewer")
    for knot, count in (counts[0], counts[-1]):
        if count != degree + 1:
            raise ValueError(
                f"knots: the outer knot {knot:g} has multiplicity {count}, and degree {degree} needs "
                f"{degree + 1}. List each outer knot {degree + 1} times"
            )
    for knot, count in counts[1:-1]:
        if count >= degree:
            raise ValueError(
                f"knots: the inner knot {knot:g} appears {count} times, which would make the drift jump. "
                f"List it at most {degree - 1} times"
            )


class SplineSpec(BaseModel):
    """One table of a model file."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    degree: Annotated[int, Field(ge=3, le=MAX_DEGREE)]
    knots: int | list[Number] | None = None
    penalty: dict[int, Strength] | None = None
    shrinkage: list[Strength] | None = None

    @field_validator("knots", mode="wrap")
    @classmethod
    def _spans_or_vector(cls, knots: Any, validate: Any) -> Any:
        try:
            if not isinstance(knots, bool):
                return validate(knots)
        except ValidationError:
            pass
        raise ValueError("give a whole number of spans, or the full list of finite knots")

    @property
    def highest_derivative(self) -> int:
        return self.degree

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if isinstance(self.knots, list):
            _check_knots(self.knots, self.degree)
        elif self.knots is not None and not 1 <= self.knots <= MAX_SPANS:
            raise ValueError(f"knots = {self.knots} is out of range. Give from 1 to {MAX_SPANS} spans")
        for order in self.penalty or ():
            if not 0 <= order <= self.highest_derivative:
                raise ValueError(
                    f"penalty: a spline of degree {self.degree} has no derivative of order {order}. "
                    f"Use an order from 0 to {self.highest_derivative}, or raise the degree"
                )
        return self


class PotentialSpec(SplineSpec):
    degree: Annotated[int, Field(ge=3, le=MAX_DEGREE)] = 4


class LampertiSpec(SplineSpec):
    """`degree` is that of the transform's slope, 1/σ."""

    degree: Annotated[int, Field(ge=3, le=MAX_DEGREE)] = 3
    anchor: Number | None = None

    @property
    def highest_derivative(self) -> int:
        return self.degree + 1


class FamilySpec(BaseModel):
    """Formulas in v, or the `name` of a textbook family. A number in `priors` fixes its parameter."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: str | None = None
    drift: str | None = None
    volatility: str | None = None
    priors: dict[str, Number | str] | None = None

    @model_validator(mode="before")
    @classmethod
    def _plain_forms(cls, given: Any) -> Any:
        """A name alone stands for the table, and a number for the formula that is that number."""
        if isinstance(given, str):
            return {"name": given}
        if not isinstance(given, dict):
            return given
        constants = (key for key in ("drift", "volatility") if type(given.get(key)) in (int, float))
        return given | {key: repr(given[key]) for key in constants}

    def expressions(self) -> tuple[Expression, Expression]:
        drift, volatility = TEXTBOOK[self.name] if self.name else (self.drift or "", self.volatility or "")
        return Expression(drift, "drift"), Expression(volatility, "volatility")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.drift, self.volatility).count(None) != (2 if self.name else 0):
            raise ValueError("give both drift and volatility, or else a name alone")
        if self.name and self.name not in TEXTBOOK:
            raise ValueError(f"there is no family {self.name!r}. Use {', '.join(TEXTBOOK)}, or give formulas")
        names, priors = [name for each in self.expressions() for name in each.names], self.priors or {}
        for name in names:
            check_name(name)
            if name not in priors and not self.name:
                raise ValueError(
                    f'{name} has no prior. Add a line such as {name} = "normal(0, 10)" under '
                    "[family.priors]. The value itself is called v"
                )
        for name, prior in priors.items():
            if name not in names:
                raise ValueError(f"priors: neither formula has a parameter {name}. Remove it, or correct it")
            if isinstance(prior, str):
                parse_prior(name, prior)
        return self


class ModelSpec(BaseModel):
    """With a `family`, the two tables of splines are not used."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    potential: PotentialSpec = PotentialSpec()
    lamperti: LampertiSpec = LampertiSpec()
    family: FamilySpec | None = None

    @model_serializer(mode="wrap")
    def _without_absent_family(self, dump: Any) -> dict[str, Any]:
        """So a model of splines is stored, and compared with a stored one, as its two tables alone."""
        return {name: table for name, table in dump(self).items() if table is not None}


def _explain(error: Any) -> str:
    place = ".".join(str(part) for part in error["loc"] if part != "[key]")
    if error["type"] == "extra_forbidden":
        tables: dict[str, type[BaseModel]] = {
            "potential": PotentialSpec,
            "lamperti": LampertiSpec,
            "family": FamilySpec,
        }
        known = tables.get(error["loc"][0], ModelSpec).model_fields
        return f"{place} is not a setting. Remove it, or use one of: {', '.join(known)}."
    if error["type"] == "value_error":
        return f"{place}: {str(error['ctx']['error']).rstrip('.')}."
    if error["type"] == "model_type":
        return f"{place or 'the model'} must be a table of settings, not {error['input']!r}."
    return f"{place} cannot be {error['input']!r}. {error['msg'].replace('Input', 'It')}."


def parse_model(settings: dict[str, Any] | ModelSpec | None, source: str = "model") -> ModelSpec:
    """Check the tables of a model file. `source` names it in errors."""
    try:
        return ModelSpec.model_validate({} if settings is None else settings)
    except ValidationError as error:
        raise InputError(f"{source}: {_explain(error.errors()[0])}") from None
