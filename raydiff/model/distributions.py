"""Named parameters with priors such as "lognormal(0, 1)".

Each is an increasing function of a standard normal coordinate, chosen so that it has its prior's law. So
the sampler sees a Gaussian prior whatever the user wrote, and no bound to bounce off.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from raydiff.errors import InputError
from raydiff.model.blocks import Block
from raydiff.model.part import Parameter, Values
from raydiff.model.prior.gaussian import Term
from raydiff.numerics.arrays import Floats

FURTHEST = 30.0  # standard deviations, beyond which a tail's probability is no float
RESERVED: tuple[str, ...] = (
    "v",
    "drift",
    "volatility",
    "noise",
    "roughness",
    "average_pace",
    "chain",
    "draw",
    "state",
    "sample",
    "statistic",
)
RESERVED += ("lp", "acceptance_rate", "step_size", "n_steps", "diverging", "skeleton_size", "penalty")
_CALL = re.compile(r"\s*([A-Za-z_-]+)\s*\((.*)\)\s*")


class Law(NamedTuple):
    """`value` takes the coordinate, then the `arguments`. Those marked + must be positive."""

    arguments: str
    value: Callable[..., Floats]


def _tails(z: Floats, below: Callable[[Floats], Floats], above: Callable[[Floats], Floats]) -> Floats:
    """Each half from its own tail's probability, which keeps its digits."""
    tail = special.ndtr(-np.abs(z))
    return np.where(z < 0, below(tail), above(tail))


def _gamma(z: Floats, shape: float, rate: float) -> Floats:
    return _tails(z, lambda p: special.gammaincinv(shape, p), lambda p: special.gammainccinv(shape, p)) / rate


def _student(z: Floats, freedom: float, centre: float, scale: float) -> Floats:
    return centre - scale * np.sign(z) * special.stdtrit(freedom, special.ndtr(-np.abs(z)))


LAWS = {
    "normal": Law("mean, sd+", lambda z, mean, sd: mean + sd * z),
    "lognormal": Law("mean, sd+", lambda z, mean, sd: np.exp(mean + sd * z)),
    "halfnormal": Law("scale+", lambda z, scale: scale * 2**0.5 * _tails(z, special.erfinv, special.erfcinv)),
    "uniform": Law("low, high", lambda z, low, high: low + (high - low) * special.ndtr(z)),
    "loguniform": Law("low+, high+", lambda z, low, high: low * (high / low) ** special.ndtr(z)),
    "exponential": Law("rate+", lambda z, rate: -special.log_ndtr(-z) / rate),
    "gamma": Law("shape+, rate+", _gamma),
    "inversegamma": Law("shape+, scale+", lambda z, shape, scale: 1 / _gamma(-z, shape, scale)),
    "beta": Law(
        "a+, b+",
        lambda z, a, b: _tails(
            z, lambda p: special.betaincinv(a, b, p), lambda p: special.betainccinv(a, b, p)
        ),
    ),
    "studentt": Law("freedom+, centre, scale+", _student),
    "cauchy": Law("centre, scale+", lambda z, centre, scale: _student(z, 1.0, centre, scale)),
    "halfcauchy": Law(
        "scale+",
        lambda z, scale: scale * np.tan(np.pi / 2 * special.ndtr(-np.abs(z))) ** -np.sign(z + 1e-300),
    ),
}


def parse_prior(name: str, text: Any) -> tuple[str, tuple[float, ...]]:
    """The law's name and its arguments. `name` is the parameter's, for errors."""
    call = _CALL.fullmatch(text) if isinstance(text, str) else None
    law = re.sub("[_-]", "", call[1].lower()) if call else ""
    if call is None or law not in LAWS:
        known = ", ".join(f"{each}({found.arguments.replace('+', '')})" for each, found in LAWS.items())
        raise InputError(f"The prior of {name} is {text!r}. Give one of these, in quotes: {known}.")
    names = LAWS[law].arguments.split(", ")
    try:
        given = tuple(float(each) for each in call[2].split(","))
    except ValueError:
        given = ()
    positive = [each.rstrip("+") for each in names if each.endswith("+")]
    sound = len(given) == len(names) and all(np.isfinite(given))
    sound = sound and all(value > 0 for each, value in zip(names, given, strict=True) if each.endswith("+"))
    if not sound or ("uniform" in law and given[0] >= given[1]):
        rules = [f"{' and '.join(positive)} above 0"] * bool(positive) + ["low below high"] * (
            "uniform" in law
        )
        raise InputError(
            f"The prior of {name} is {text!r}. Write it as {law}({', '.join(names).replace('+', '')}), "
            f"in plain numbers, with {' and '.join(rules)}."
        )
    return law, given


def check_name(name: str) -> None:
    if not name.isidentifier() or name in RESERVED or name.endswith("_basis"):
        raise InputError(
            f"A parameter cannot be called {name!r}. Use letters, digits and _, and none of "
            f"{', '.join(RESERVED)}."
        )


class NamedBlock(Block):
    """One standard normal coordinate for each of some named parameters."""

    def __init__(self, priors: Mapping[str, str]) -> None:
        for name in priors:
            check_name(name)
        self._laws = {name: parse_prior(name, text) for name, text in priors.items()}
        self.size = len(self._laws)

    def parameters(self) -> list[Parameter]:
        return [Parameter(name, title=name) for name in self._laws]

    def values(self, positions: Floats) -> dict[str, Floats]:
        return {
            name: LAWS[law].value(positions[..., place], *arguments)
            for place, (name, (law, arguments)) in enumerate(self._laws.items())
        }

    def position(self, values: Values) -> Floats:
        wanted = np.array([values[name] for name in self._laws], dtype=float)
        low, high = np.full(self.size, -FURTHEST), np.full(self.size, FURTHEST)
        with np.errstate(all="ignore"):
            for _ in range(70):
                middle = (low + high) / 2
                below = np.array(list(self.values(middle).values())) < wanted
                low, high = np.where(below, middle, low), np.where(below, high, middle)
        return (low + high) / 2

    def terms(self, centre: Floats) -> list[Term]:
        return [Term.shrinking(np.eye(self.size), centre)]
