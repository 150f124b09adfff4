"""Is the series a diffusion at all? The checks that every fit runs unasked."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from raydiff.analysis.diagnostics import faults
from raydiff.analysis.diagnostics.residual_tests import run_tests
from raydiff.analysis.summaries.headlines import headlines
from raydiff.data.series import Series
from raydiff.data.slicing import take
from raydiff.errors import InputError, LimitError, Notice
from raydiff.filtering.innovations import innovations
from raydiff.filtering.parameters import Draw, central, pick
from raydiff.model.draws import as_values
from raydiff.model.model import Model
from raydiff.numerics.arrays import Integers

MOST_OBSERVATIONS = 100_000
MOST_WITH_ERRORS = 25_000
STRETCHES = 20
AUDITED_DRAWS = 100
FEWEST_RESIDUALS = 20


def check(model: Model, series: Series, posterior: xr.Dataset) -> dict[str, Any]:
    """`warnings`, the `tests` behind them, and how many `residuals` were tested; all plain JSON.

    The model's parts add any checks of their own, to `warnings` or as `remarks`. Results that are
    too slow to work out for every summary come with them.
    """
    draws = as_values(pick(model, posterior, AUDITED_DRAWS))
    with np.errstate(all="ignore"):
        middle = central(model, posterior)
        found = check_draw(middle, series, model.flags)
        for part in model.parts:
            remarks, warnings = part.audit(draws, middle.retimed(series))
            found["warnings"] += [notice._asdict() for notice in warnings]
            found["remarks"] = [*found.get("remarks", []), *(notice._asdict() for notice in remarks)]
        found |= headlines(model, series, posterior)
    return found


def check_draw(draw: Draw, series: Series, flags: Sequence[str] = ()) -> dict[str, Any]:
    series = stretches(draw, series)[0]
    if series.linked.sum() < FEWEST_RESIDUALS:
        return _report([], {}, 0)
    x = draw.diffusion.to_x(series.values)
    # Beyond these sizes the transition law overflows; no fit that has settled comes near them.
    sane = np.abs(np.r_[x, draw.diffusion.theta, draw.noise / np.ptp(series.values)]).max() < 1e12
    found = None
    if sane and np.ptp(x) > 1e-12:
        with suppress(InputError, LimitError):
            found = innovations(draw, series)
    if found is None or not np.isfinite(found.score).all():
        message = (
            "The fitted model is too extreme for its residuals to be computed, so the fit was not checked. "
            "Do not rely on it: look for outliers in the data, and at whether the chains converged."
        )
        return _report([Notice("unchecked", message)], {}, 0)
    tests = run_tests(found)
    notices = faults.find(faults.Evidence(series, draw, found, tests, list(flags)))
    return _report(notices, {name: test._asdict() for name, test in tests.items()}, len(found.score))


def _report(notices: list[Notice], tests: dict[str, Any], count: int) -> dict[str, Any]:
    return {"warnings": [notice._asdict() for notice in notices], "tests": tests, "residuals": count}


def stretches(draw: Draw, series: Series) -> tuple[Series, Integers]:
    """A long series cut down to evenly spaced stretches, each a trajectory of its own; and the rows kept."""
    most = MOST_OBSERVATIONS if draw.sees_state(series) else MOST_WITH_ERRORS
    if len(series) <= most:
        return series, np.arange(len(series))
    length = most // STRETCHES
    starts = np.linspace(0, len(series) - length, STRETCHES).astype(int)
    rows = (starts[:, None] + np.arange(length)).ravel()
    part = take(series, rows)
    opens = np.r_[True, ~part.linked]
    opens[::length] = True
    numbers = part.trajectory if part.labels else None
    labels = () if numbers is None else tuple(part.labels[number] for number in numbers[opens])
    return replace(part, trajectory=np.cumsum(opens) - 1, labels=labels), rows
