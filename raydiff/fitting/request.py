"""What a fit is asked to do, checked before any work starts."""

import os
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from raydiff.data.series import Series
from raydiff.errors import InputError
from raydiff.fitting.options import ModelSource, parse_fit_options
from raydiff.model.choosing import by_role
from raydiff.model.family.textbook import SPLINES, TEXTBOOK
from raydiff.model.model import Model
from raydiff.model.part import Part
from raydiff.model.spec import ModelSpec, parse_model
from raydiff.model.storing import record_of
from raydiff.paths import local_path
from raydiff.sampling.settings import DEFAULT_TUNE, Settings
from raydiff.toml_files import read_toml

if TYPE_CHECKING:
    from raydiff.sampling.pilot_fit import PilotFit

MOST_CHAINS, MOST_DRAWS = 1024, 10**9
# Options that each add a part, and are stored only when on.
SWITCHES = ("jumps", "clustering", "trend", "season", "averaged", "window")


class Goal(NamedTuple):
    """What may change in a stored run. `draws` is None for "until converged", and a limit for "as it was"."""

    draws: int | None
    max_points: int | None = None
    max_work: int | None = None


@dataclass(frozen=True)
class Request:
    """Unless `seeded`, the seed is a random one, and gives way to that of an existing run."""

    series: Series
    spec: ModelSpec
    transform: str | None
    noise: bool
    chains: int
    settings: Settings
    seeded: bool
    goal: Goal
    parts: tuple[Part, ...] = ()
    switches: tuple[tuple[str, Any], ...] = ()  # those of SWITCHES that are on, with their values
    choice: dict[str, Any] | None = None  # how --auto came to it
    pilot: "PilotFit | None" = None  # this request's own, if a trial has already made it

    def model(self) -> Model:
        on = dict(self.switches)
        return Model.for_series(self.series, self.spec, self.transform, self.noise, self.parts, **on)

    @property
    def noisy(self) -> bool:
        return self.noise or self.series.errors is not None

    def as_stored(self) -> dict[str, Any]:
        own = {f"{part.role} in parts": record_of(part) for part in self.parts}
        on = dict(self.switches) | ({"wrap": self.series.period} if self.series.period else {})
        tables = self.spec.model_dump(mode="json")
        return {"model": tables, "transform": self.transform, "noise": self.noise, **on, **own}


def make_request(series: Series, **options: Any) -> Request:
    """The keywords are the fields of `FitOptions`."""
    chosen = parse_fit_options(options)
    seeded = chosen.seed is not None
    settings = Settings(
        secrets.randbelow(2**31) if chosen.seed is None else chosen.seed,
        DEFAULT_TUNE if chosen.tune is None else chosen.tune,
        chosen.thin,
        chosen.sampler,
        chosen.deltas,  # type: ignore[arg-type]
        chosen.max_points,
        chosen.max_work,
    )
    goal = make_goal(chosen.draws, chosen.max_points, chosen.max_work)
    chains = _count("chains", chosen.chains, MOST_CHAINS)
    spec = read_model(chosen.model)
    parts = tuple(by_role(chosen.parts).values())
    switches = tuple(
        (name, _plain(value))
        for name in SWITCHES
        if (value := getattr(chosen, name)) is not None and value is not False
    )
    request = Request(
        series, spec, chosen.transform, bool(chosen.noise), chains, settings, seeded, goal, parts, switches
    )
    request.model()  # It refuses parts that do not go together, or with the data.
    return request


def make_goal(draws: int | None, max_points: int | None, max_work: int | None) -> Goal:
    limits = Settings(0, max_points=max_points, max_work=max_work)
    draws = None if draws is None else _count("draws", draws, MOST_DRAWS)
    return Goal(draws, limits.max_points, limits.max_work)


def read_model(model: ModelSource) -> ModelSpec:
    if not isinstance(model, str | os.PathLike):
        return parse_model(dict(model) if isinstance(model, Mapping) else model)
    return parse_model(model_tables(model, Path()), str(model))


def model_tables(model: str | os.PathLike[str], folder: Path) -> dict[str, Any]:
    """Those of a file, or of the family with that name if there is no such file."""
    path = folder / local_path(model)
    if not path.is_file() and (model in TEXTBOOK or model == SPLINES):
        return {} if model == SPLINES else {"family": {"name": model}}
    return read_toml(path, "model")


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _count(name: str, value: Any, most: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= most:
        raise InputError(f"--{name} cannot be {value!r}. Give a whole number from 1 to {most:,}.")
    return int(value)
