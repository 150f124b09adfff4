"""What a fit is asked to do, checked before any work starts."""

import os
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

from raydiff.data.series import Series
from raydiff.diffusion.transforms import Transform
from raydiff.errors import InputError
from raydiff.fitting.options import ModelSource, parse_fit_options
from raydiff.model.spec import ModelSpec, parse_model
from raydiff.paths import local_path
from raydiff.sampling.settings import DEFAULT_TUNE, Settings
from raydiff.toml_files import read_toml

MOST_CHAINS, MOST_DRAWS = 1024, 10**9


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

    @property
    def noisy(self) -> bool:
        return self.noise or self.series.errors is not None

    def as_stored(self) -> dict[str, Any]:
        return {"model": self.spec.model_dump(mode="json"), "transform": self.transform, "noise": self.noise}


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
    Transform.covering(chosen.transform, series.values)
    goal = make_goal(chosen.draws, chosen.max_points, chosen.max_work)
    chains = _count("chains", chosen.chains, MOST_CHAINS)
    spec = read_model(chosen.model)
    return Request(series, spec, chosen.transform, bool(chosen.noise), chains, settings, seeded, goal)


def make_goal(draws: int | None, max_points: int | None, max_work: int | None) -> Goal:
    limits = Settings(0, max_points=max_points, max_work=max_work)
    draws = None if draws is None else _count("draws", draws, MOST_DRAWS)
    return Goal(draws, limits.max_points, limits.max_work)


def read_model(model: ModelSource) -> ModelSpec:
    if not isinstance(model, str | os.PathLike):
        return parse_model(dict(model) if isinstance(model, Mapping) else model)
    return parse_model(read_toml(local_path(model), "model"), str(model))


def _count(name: str, value: Any, most: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= most:
        raise InputError(f"--{name} cannot be {value!r}. Give a whole number from 1 to {most:,}.")
    return int(value)
