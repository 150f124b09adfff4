"""A random clock's pace along the series, and its largest bursts."""

from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr

from raydiff.analysis.fitted import Fitted
from raydiff.analysis.summaries.bands import LEVEL
from raydiff.data import units
from raydiff.data.series import Series
from raydiff.data.wording import date_text

REACH = NormalDist().inv_cdf((1 + LEVEL) / 2)
LEAST_BURST = 3.0  # times the pace of its spell
LISTED = 10


def pace_of(stored: Fitted) -> xr.Dataset | None:
    """None unless the clock is random and the run has finished."""
    found, series = stored.pace, stored.series
    if found is None:
        return None
    rows = 1 + np.flatnonzero(series.linked & (np.diff(series.times) > 0))
    moments = {str(name): each.to_numpy()[rows] for name, each in found.items()}
    columns = {"mean": moments["pace_mean"], "sd": moments["pace_sd"]}
    for name, (low, middle, high) in (
        ("log_pace", ("lower", "median", "upper")),
        ("log_spell", ("spell_lower", "spell", "spell_upper")),
    ):
        mean, reach = moments[f"{name}_mean"], REACH * moments[f"{name}_sd"]
        columns |= {low: np.exp(mean - reach), middle: np.exp(mean), high: np.exp(mean + reach)}
    columns["burst"] = np.exp(moments["log_burst_mean"])
    coords: dict[str, Any] = {
        "observation": rows,
        "time": ("observation", series.times[rows], {"long_name": units.time_name(series)}),
    }
    if series.date(0) is not None:
        coords["date"] = ("observation", series.date(rows))
    if series.trajectory is not None:
        numbers = series.trajectory[rows]
        coords["trajectory"] = (
            "observation",
            np.array(series.labels, object)[numbers] if series.labels else numbers,
        )
    return xr.Dataset({name: ("observation", column) for name, column in columns.items()}, coords)


def largest_bursts(pace: xr.Dataset | None, series: Series) -> list[dict[str, Any]]:
    """Largest first, as JSON can hold them. Each is the step that ends at `observation`, counted from 0."""
    if pace is None:
        return []
    factors, found = pace["burst"].to_numpy(), []
    for place in np.argsort(-factors, kind="stable")[:LISTED]:
        row, date = int(pace.observation[place]), series.date(int(pace.observation[place]))
        if factors[place] >= LEAST_BURST:
            found.append(
                {
                    "observation": row,
                    "time": float(series.times[row]),
                    "date": None if date is None else date_text(date),
                    "trajectory": pace.trajectory[place].item() if "trajectory" in pace.coords else None,
                    "step": float(series.values[row] - series.values[row - 1]),
                    "burst": float(factors[place]),
                }
            )
    return found


def when(burst: dict[str, Any]) -> str:
    place = burst["date"] or f"time {burst['time']:.8g}"
    return place if burst["trajectory"] is None else f"{place} of {units.clean(str(burst['trajectory']), 30)}"
