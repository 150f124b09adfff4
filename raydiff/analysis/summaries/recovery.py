"""The stable state along the record, and how fast the process returns to it."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from raydiff.analysis.summaries import curves
from raydiff.data import units
from raydiff.data.series import Series
from raydiff.errors import InputError
from raydiff.model.draws import as_values, thinned
from raydiff.model.model import Model
from raydiff.numerics.arrays import Floats

DRAWS, STATES = 800, 121
TIMES = 61
MOST_TIMES = 400  # to follow a measured driver
NEARBY = 25  # the series' level at a time is the median of this fraction of it: a 25th


def recovery(
    model: Model,
    series: Series,
    posterior: xr.Dataset,
    times: ArrayLike | None = None,
    *,
    seasonal: bool = False,
) -> xr.Dataset:
    """Without `times`: along the record, with any season at its mean; or if `seasonal`, or there is nothing
    but a season, over the last period with all else at its mean."""
    influences, period = model.drivers.influences, None
    if not influences:
        raise InputError(
            "This run's dynamics do not change with time, so it has one recovery rate: see "
            "relaxation_time(). Fit with --trend, --season or --driver to follow it along the record."
        )
    first, last, recurring = series.times.min(), series.times.max(), None
    if times is not None:
        times = curves.as_states(times, "times")
    elif recurring := seasonal or all(each.recurs for each in influences):
        (period,) = (each.period for each in influences if each.recurs)
        times = period * (np.floor(last / period) - 1 + np.linspace(0, 1, 49))
    else:
        times = np.linspace(first, last, min(len(series), MOST_TIMES) if series.drivers else TIMES)
    draws = thinned(posterior[model.curve_names], DRAWS).compute()
    values, states = as_values(draws), curves.grid(model, draws, curves.observed_range(model, series), STATES)
    drift_with, functions = (
        model.driven_drift(values, states),
        curves.functions_at(model, series, times, recurring),
    )
    volatility, found = model.volatility_at(values, states), []
    for row, level in zip(functions, _levels(model, series, times, period), strict=True):
        state, rate = _stable(drift_with(row), states, level, series.period)
        nearest = np.searchsorted(states, np.where(np.isnan(state), level, state)).clip(max=STATES - 1)
        there = np.take_along_axis(volatility, nearest[..., None], -1)[..., 0]
        found.append((rate, state, there * np.sqrt(model.drivers.effects(values, row)[0])))
    coords = {"chain": draws.chain, "draw": draws.draw, "time": times}
    arrays = zip(("rate", "state", "volatility"), np.stack(found, axis=-1), strict=True)
    result = xr.Dataset({name: (tuple(coords), each) for name, each in arrays}, coords)
    result["rate"].attrs["units"] = f"1 / {units.time_unit(series)}"
    if period:
        return result.assign_attrs(period=period)
    slopes = result["rate"].to_numpy() @ (times - times.mean())
    return result.assign(probability_fallen=np.mean(slopes < 0)) if np.ptp(times) else result


def _levels(model: Model, series: Series, times: Floats, period: float | None) -> Floats:
    own, wanted = (series.times % period, times % period) if period else (series.times, times)
    order, reach = np.argsort(own, kind="stable"), max(len(series) // NEARBY // 2, 5)
    nearby = (
        series.values[order[max(at - reach, 0) : at + reach]] for at in np.searchsorted(own[order], wanted)
    )
    if turn := series.period:
        angles = [np.angle(np.exp(2j * np.pi * each / turn).sum()) for each in nearby]
        return model.domain.forward(np.multiply(angles, turn / (2 * np.pi)))
    return np.array([np.median(each) for each in nearby])


def _stable(drift: Floats, states: Floats, level: float, turn: float | None) -> tuple[Floats, Floats]:
    """Each draw's stable zero nearest to the level, and −b′ there. Without one: NaN, and −b′ at the level."""
    rates, middles = -np.diff(drift) / np.diff(states), (states[1:] + states[:-1]) / 2
    apart = np.abs((middles - level + turn / 2) % turn - turn / 2 if turn else middles - level)
    falls = (drift[..., :-1] > 0) & (drift[..., 1:] <= 0)
    chosen = np.argmin(apart + 2 * np.ptp(states) * ~falls, axis=-1)[..., None]
    rate, before, found = (np.take_along_axis(each, chosen, -1)[..., 0] for each in (rates, drift, falls))
    return np.where(found, states[chosen[..., 0]] + before / np.where(found, rate, 1.0), np.nan), rate.astype(
        float
    )
