"""Forecasts: exact paths onwards from the last observation, each under a draw from the posterior."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from raydiff.data import units
from raydiff.data.series import Series
from raydiff.data.slicing import take
from raydiff.errors import InputError, LimitError
from raydiff.filtering.choosing import filter_for
from raydiff.filtering.futures import future_drivers, future_series
from raydiff.filtering.pacing import future_paces, stretch_edges
from raydiff.filtering.parameters import Draw, central, each, generator, pick, simulated_within
from raydiff.filtering.paths import MAX_STEPS, exact_paths, steps_needed
from raydiff.filtering.transition import compile_diffusion
from raydiff.filtering.windows import one_trajectory, reach
from raydiff.model.model import Model
from raydiff.numerics.arrays import Floats

QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}
PATHS = 4000
FEWEST_PATHS = 400
DRAWS = 400
STEP_BUDGET = 6e7
PARTICLES = 32
MAX_VALUES = 200_000_000


def forecast(
    model: Model,
    series: Series,
    posterior: xr.Dataset,
    horizon: float,
    *,
    steps: int = 100,
    paths: int | None = None,
    trajectory: str | int | None = None,
    driver: Any = None,
    seed: int | None = 0,
) -> xr.Dataset:
    """`paths` (path, time) of the true value, with their `mean` and quantiles, up to `horizon`.

    `time` counts from the last observation of the trajectory, by default the last one. With
    measurement error, the paths start from the filtered value, and with a random clock, in the present spell.
    After means over windows, they start from the last window's last point. Unless told, there are 4,000
    paths, or as few as 400 where they are slow.

    `driver` gives a measured driver's future: a number to hold, values at even times up to the horizon, or a
    Series. Several go in a mapping by name. The attribute `assumptions` says what was taken of each.
    """
    if not (isinstance(horizon, int | float | np.number) and 0 < horizon < math.inf):
        raise InputError(f"The horizon is {horizon!r}. Give a positive number, in the series' unit of time.")
    check_counts(steps=steps, paths=PATHS if paths is None else paths)
    series, rng = one_trajectory(series, trajectory), generator(seed)
    picked = pick(model, posterior, min(paths or DRAWS, DRAWS))
    draws = list(each(model, picked))
    middle, times = central(model, posterior), np.linspace(0, horizon, steps + 1)[1:]
    recent = take(series, slice(reach(middle, middle.retimed(series), len(series) - 1, -1), None))
    past = model.measurement.nodes(take(series, slice(-2, None))).times
    # Along a course, each interval needs one pace.
    edges = stretch_edges(middle, horizon)[1:-1] if model.varies else np.zeros(0)
    spans = np.union1d(times, edges[np.abs(edges / times[0] - np.rint(edges / times[0])) > 1e-6])
    future = future_series(series, past[-1], spans, future_drivers(series, past[-1], horizon, driver))
    timings = [(draw, *draw.timing(future)) for draw in draws[:: 1 + len(draws) // 20]]
    cost = len(spans) + np.mean(
        [steps_needed(compile_diffusion(d.diffusion, c), gaps.sum()) for d, gaps, c in timings]
    )
    paths = paths or int(np.clip(STEP_BUDGET / cost, FEWEST_PATHS, PATHS))
    if not paths * cost <= MAX_STEPS:
        raise LimitError(
            f"{paths:,} exact paths to a horizon of {horizon:g} would take {paths * cost:.1g} steps, past "
            f"the limit of {MAX_STEPS:.0g}. Ask for fewer paths or a shorter horizon; far ahead, the "
            "forecast is the stationary density."
        )

    def onwards(ready: Model, count: int = paths) -> Floats:
        values = np.empty((count, steps))
        for number, draw in enumerate(draws if ready is model else each(ready, picked)):
            # Dealt out in turn, so that the first few paths already show the parameters' uncertainty.
            rows = values[number :: len(draws)]
            (starts, spells), (gaps, course) = _present(draw, recent, len(rows), rng), draw.timing(future)
            own = np.cumsum(gaps * future_paces(draw, np.ptp(past[-2:]), spans, spells, rng), axis=-1)
            rows[:] = exact_paths(draw.diffusion, starts, own, rng, course)[:, np.searchsorted(spans, times)]
        return values

    values = simulated_within(model, posterior, onwards)
    attrs: dict[str, Any] = {"last_time": float(past[-1]), "last_value": float(series.values[-1])}
    if model.drivers.influences:
        attrs["assumptions"] = " ".join(each.assumption() for each in model.drivers.influences)
    return summarised(values, times, series, draws[0], trajectory).assign_attrs(attrs)


def _present(draw: Draw, recent: Series, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Draws of the true value at the last observation, each with the chance of each of the clock's spells."""
    exact = np.full(count, recent.values[-1]) if draw.sees_state(recent) else None
    if exact is not None and not draw.memory:
        return exact, np.ones((count, 1))
    x, spells = filter_for(draw, recent, PARTICLES).present(max(PARTICLES, 4 * count), count, rng)
    return draw.diffusion.from_x(x) if exact is None else exact, spells


def check_counts(**counts: int) -> None:
    for name, count in counts.items():
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"{name} is {count!r}. Give a whole number, 1 or more.")
    if math.prod(counts.values()) > MAX_VALUES:
        raise InputError(f"{' times '.join(counts)} passes the limit of {MAX_VALUES:,}. Ask for fewer.")


def summarised(
    values: Floats, times: Floats, series: Series, draw: Draw, trajectory: str | int | None
) -> xr.Dataset:
    """Paths (path, time) of one trajectory, with their moments and quantiles.

    On a circle those are taken within half a turn of the mean direction, and so may pass the turn's ends.
    """
    near = values
    if period := series.period:
        means = np.angle(np.exp(2j * np.pi * values / period).mean(axis=0)) * period / (2 * np.pi)
        means = draw.diffusion.model.transform.forward(means)
        near = values - period * np.rint((values - means) / period)
    quantiles = np.quantile(near, list(QUANTILES.values()), axis=0)
    columns = {"mean": near.mean(axis=0), "sd": near.std(axis=0)}
    columns |= dict(zip(QUANTILES, quantiles, strict=True))
    variables = {name: ("time", column) for name, column in columns.items()}
    # An integer, since NetCDF has no boolean attributes.
    attrs: dict[str, Any] = {
        "filtered": int(not draw.sees_state(series)),
        "units": units.value_unit(series),
    }
    if series.labels or trajectory is not None:
        attrs["trajectory"] = series.labels[0] if series.labels else trajectory
    coords = {"time": ("time", times, {"unit": units.time_unit(series)})}
    return xr.Dataset({"paths": (("path", "time"), values), **variables}, coords, attrs)


def table(forecast: xr.Dataset) -> pd.DataFrame:
    """The columns of a forecast's CSV file. Write it with `index=False`."""
    return pd.DataFrame({name: forecast[name].to_numpy() for name in ("time", "mean", *QUANTILES)})
