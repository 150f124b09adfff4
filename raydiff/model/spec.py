"""What a user may say about the model. Whatever is left out is automatic."""

from collections import Counter
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from raydiff.errors import InputError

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


class ModelSpec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    potential: PotentialSpec = PotentialSpec()
    lamperti: LampertiSpec = LampertiSpec()


def _explain(error: Any) -> str:
    place = ".".join(str(part) for part in error["loc"] if part != "[key]")
    if error["type"] == "extra_forbidden":
        tables: dict[str, type[BaseModel]] = {"potential": PotentialSpec, "lamperti": LampertiSpec}
        known = tables.get(error["loc"][0], ModelSpec).model_fields
        return f"{place} is not a setting. Remove it, or use one of: {', '.join(known)}."
    if error["type"] == "value_error":
        return f"{place}: {error['ctx']['error']}."
    if error["type"] == "model_type":
        return f"{place or 'the model'} must be a table of settings, not {error['input']!r}."
    return f"{place} cannot be {error['input']!r}. {error['msg'].replace('Input', 'It')}."


def parse_model(settings: dict[str, Any] | ModelSpec | None, source: str = "model") -> ModelSpec:
    """Check the tables of a model file. `source` names it in errors."""
    try:
        return ModelSpec.model_validate({} if settings is None else settings)
    except ValidationError as error:
        raise InputError(f"{source}: {_explain(error.errors()[0])}") from None
