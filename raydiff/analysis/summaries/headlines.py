"""The main result of drivers and of a circle, as JSON can hold it and in words."""

from typing import Any

import xarray as xr

from raydiff.analysis.summaries import circle, curves
from raydiff.analysis.summaries.bands import ENDS, interval
from raydiff.analysis.summaries.numbers import estimate, number
from raydiff.analysis.summaries.recovery import recovery
from raydiff.data.series import Series
from raydiff.model.model import Model

NAMES = ("recovery", "rotation")


def headlines(model: Model, series: Series, posterior: xr.Dataset) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if model.drivers.influences:
        along = recovery(model, series, posterior)
        middles, fallen = along.rate.median(("chain", "draw")), along.get("probability_fallen")
        picks = {"lowest": int(middles.argmin("time")), "highest": int(middles.argmax("time"))}
        found["recovery"] = {
            name: {"time": float(along.time[at]), **_ends(along.rate.isel(time=at))}
            for name, at in (picks if fallen is None else {"first": 0, "last": -1}).items()
        } | {
            "probability_fallen": None if fallen is None else float(fallen),
            "period": along.attrs.get("period"),
        }
    if series.period:
        found["rotation"] = _ends(circle.rotation(curves.on_grid(model, series, posterior)))
    return found


def sentences(summary: dict[str, Any]) -> list[str]:
    lines, unit = [], summary["units"]["time"] or "unit of time"
    if found := summary.get("recovery"):
        one, other = (each for each in found.values() if isinstance(each, dict))
        rates = [estimate(each[end] for end in ENDS) for each in (one, other)]
        if (chance := found["probability_fallen"]) is None:
            phases = [number(each["time"] % found["period"], found["period"] / 100) for each in (one, other)]
            lines.append(
                f"Recovery rate per {unit}: from {rates[0]} to {rates[1]}, at the times {phases[0]} and "
                f"{phases[1]} of the period."
            )
        else:
            shown = "above 0.99" if chance > 0.99 else "below 0.01" if chance < 0.01 else f"{chance:.2f}"
            lines.append(
                f"Recovery rate per {unit}: {rates[0]} at the start, and {rates[1]} at the end. The "
                f"probability that it has fallen over the record is {shown}."
            )
        lines.append("The table is for the drivers at their means.")
    if found := summary.get("rotation"):
        lines.append(f"Net rotation: {estimate(found[end] for end in ENDS)} {summary['units']['drift']}.")
    return lines


def _ends(draws: xr.DataArray) -> dict[str, float]:
    return dict(zip(ENDS, interval(draws).to_numpy().tolist(), strict=True))
