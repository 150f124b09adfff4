"""`raydiff.log_likelihood`: of any series, under a run's draws or under given coefficients."""

import math
from dataclasses import replace
from typing import Any, Protocol, runtime_checkable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from raydiff.data.reading import read
from raydiff.data.series import Series
from raydiff.data.time_units import SECONDS
from raydiff.errors import InputError
from raydiff.filtering import likelihood, validation
from raydiff.filtering.forecasts import check_counts
from raydiff.filtering.parameters import Draw, each, generator, pick, reaching
from raydiff.fitting.request import read_model
from raydiff.model.model import Model
from raydiff.numerics.arrays import Floats

DRAWS = 40


@runtime_checkable
class Drawn(Protocol):
    """What is used here of a `Run`."""

    @property
    def model(self) -> Model: ...

    @property
    def series(self) -> Series: ...

    @property
    def posterior(self) -> xr.Dataset: ...


def log_likelihood(
    model: Any,
    data: Any = None,
    *,
    theta: ArrayLike | None = None,
    xi: ArrayLike | None = None,
    noise: float | None = None,
    transform: str | None = None,
    draws: int = DRAWS,
    tolerance: float = 0.05,
    particles: int | None = None,
    seed: int | None = 0,
    **reading: Any,
) -> xr.Dataset:
    """The logarithm of an unbiased estimate of the likelihood, given each trajectory's first value.

    `model` is a Run, or a model file or its tables with all knots given. `data` is anything that `read`
    takes, with its options; for a run it defaults to the fitted series.

    With the coefficients `theta` and `xi`, the result holds `log_likelihood` and its Monte Carlo error
    `log_likelihood_se`. `noise` is then the standard deviation of any error beyond the stated ones.
    Without them it holds both for `draws` of the run's draws, along `sample`; and `score` and `score_se`,
    for the likelihood averaged over those draws.

    Enough particles are used to bring each error to about `tolerance`, within a bounded time. To spend
    more, give `particles`.
    """
    check_counts(draws=draws)
    check_counts(particles=1 if particles is None else particles)
    if not (isinstance(tolerance, int | float) and 0 < tolerance < math.inf):
        raise InputError(f"tolerance is {tolerance!r}. Give a positive number, such as 0.05.")
    run, rng = model if isinstance(model, Drawn) else None, generator(seed)
    if run and transform is not None:
        raise InputError("A run has its own transform. Leave transform= out.")
    options: dict[str, Any] = {"particles": particles, "tolerance": tolerance}
    if run is None or theta is not None or xi is not None:
        if run and not set(run.model.names) <= {"theta", "xi", "noise"}:
            raise InputError(
                "theta= and xi= are for a model of splines alone. Leave them out to use the draws."
            )
        draw = _given(run.model if run else _model(model, transform), theta, xi, noise)
        value, error = likelihood.log_likelihood(draw, _series(run, data, draw, reading), rng, **options)
        return xr.Dataset({"log_likelihood": value, "log_likelihood_se": error})
    if noise is not None:
        raise InputError("Each of a run's draws has its own noise. Leave noise= out, or give theta= and xi=.")
    picked = pick(run.model, run.posterior, draws)
    series = _series(run, data, next(each(run.model, picked)), reading)
    chosen = list(each(reaching(run.model, run.posterior, series.values), picked))
    options["budget"] = likelihood.WORK_BUDGET / len(chosen)
    values, errors = np.transpose([likelihood.log_likelihood(one, series, rng, **options) for one in chosen])
    average = validation.averages(values)
    return xr.Dataset(
        {"log_likelihood": ("sample", values), "log_likelihood_se": ("sample", errors)}
        | {name: ((), average[name]) for name in ("score", "score_se")},
        coords={name: picked[name] for name in ("chain", "draw")},
        attrs={"result_of": "log_likelihood"},
    )


def _model(given: Any, transform: str | None) -> Model:
    if isinstance(given, Model):
        return given
    spec = read_model(given)
    if spec.family is not None:
        raise InputError(
            "The likelihood of formulas is taken under a run's draws. Fit them, and give the run."
        )
    return Model.from_spec(spec, transform)


def _given(model: Model, theta: ArrayLike | None, xi: ArrayLike | None, noise: float | None) -> Draw:
    noise = 0.0 if noise is None else noise
    if isinstance(noise, bool) or not (np.ndim(noise) == 0 and np.isreal(noise) and 0 <= noise < math.inf):
        raise InputError(f"noise is {noise!r}. Give a standard deviation, zero or more.")
    sized = _vector("theta", theta, model.potential.size), _vector("xi", xi, model.lamperti.size)
    return Draw(model.diffusion(*sized), float(noise))


def _vector(name: str, given: ArrayLike | None, size: int) -> Floats:
    vector = np.asarray(given)
    if vector.dtype.kind not in "iuf" or vector.shape != (size,) or not np.isfinite(vector).all():
        raise InputError(f"This model needs {name}= as {size} finite numbers, one for each basis function.")
    return vector.astype(float)


def _series(run: Drawn | None, data: Any, draw: Draw, reading: dict[str, Any]) -> Series:
    if data is None and run is None:
        raise InputError("Give the data, as in log_likelihood(model, series, theta=..., xi=...).")
    shared = {"noise": draw.noise > 0, "wrap": run.series.period or 0 if run else 0}
    series = read(run.series if run and data is None else data, **shared | reading)
    if run is None:
        return series
    fitted = run.series
    if series.errors is None and fitted.errors is not None:
        raise InputError(
            "The run was fitted with stated errors, and these data have none. Give them with error=, "
            "or error=0.0 if the values are exact."
        )
    if series.time_unit and fitted.time_unit and series.time_unit != fitted.time_unit:
        option = "trading_days=True and " * (fitted.dates is not None) + f"time_unit={fitted.time_unit!r}"
        raise InputError(
            f"The run counts time in the unit {fitted.time_unit!r} and these data in {series.time_unit!r}. "
            f"Give their times in the run's unit; for dates, add {option}."
        )
    if run.model.clock.is_steady and not run.model.drivers.influences:
        return series
    series, names = _on_the_axis_of(fitted, series), [each.name for each in series.drivers]
    known = (each for each in fitted.drivers if each.name not in names and each.times is not None)
    return replace(series, drivers=(*series.drivers, *known))


def _on_the_axis_of(fitted: Series, series: Series) -> Series:
    """Clocks and drivers are functions of the fitted series' times, and other dates count from another
    origin."""
    if not (fitted.time_origin and series.time_origin and fitted.time_unit in SECONDS):
        return series
    seconds = (np.datetime64(series.time_origin) - np.datetime64(fitted.time_origin)) / np.timedelta64(1, "s")
    delay = seconds / SECONDS[fitted.time_unit]
    drivers = tuple(
        each if each.times is None else each._replace(times=each.times + delay) for each in series.drivers
    )
    return replace(series, times=series.times + delay, time_origin=fitted.time_origin, drivers=drivers)
