"""What the landscape, the time scales and the textbook families come to, in sentences and tables."""

from typing import Any

import numpy as np
import xarray as xr

from raydiff.analysis.summaries.bands import interval
from raydiff.analysis.summaries.families import FAMILIES, FUNCTIONS, stretches
from raydiff.analysis.summaries.landscape import likeliest
from raydiff.analysis.summaries.numbers import estimate, number
from raydiff.analysis.summaries.pace import when
from raydiff.analysis.summaries.timescales import passage_time
from raydiff.analysis.summaries.wording import Table
from raydiff.data import units
from raydiff.data.series import Series

# A random walk, held within the range it has covered, seems to relax in about half its duration.
FEWEST_RELAXATIONS = 10
PLAUSIBLE = 0.1


def about_wells(found: xr.Dataset, series: Series) -> str:
    stable, _ = likeliest(found)
    ends = interval(stable).to_numpy().T if stable.size else ()
    chances = found.probability.to_series().sort_values(ascending=False, kind="stable")
    places = [number(middle, (high - low) / 4) for low, middle, high in ends]
    unit = f" {units.clean(series.value_unit)}" if series.value_unit else ""
    where = f"near {_listed(places)}{unit}" if places else "within the range of the data"
    sentence = f"Most likely the process has {_states(len(places))} {where} ({_chance(chances.iloc[0])})."
    rivals = [
        f"{wells or 'none'} ({chance:.2f})"
        for wells, chance in chances.iloc[1:].items()
        if chance >= PLAUSIBLE
    ]
    return sentence + (f" It may instead have {' or '.join(rivals)}." if rivals else "")


def _states(wells: int) -> str:
    return {0: "no stable state", 1: "one stable state,"}.get(wells, f"{wells} stable states,")


def _chance(share: float) -> str:
    return "probability above 0.99" if share > 0.99 else f"probability {share:.2f}"


def about_relaxation(times: xr.DataArray, series: Series) -> str:
    ends = interval(times).to_numpy()
    covered = np.diff(series.times)[series.linked].sum() / ends[1]
    sentence = f"The relaxation time is {units.duration(estimate(ends), series)}."
    if covered >= FEWEST_RELAXATIONS:
        return f"{sentence} The data last {number(covered)} times as long."
    return (
        f"{sentence} The data last only {covered:.2g} times as long, so they hardly show that the "
        "process settles at all: take its stationary law, stable states and time scales as tentative."
    )


def about_families(found: xr.Dataset) -> str:
    kept = [FAMILIES[name].title for name in found.family.to_numpy()[found.kept]]
    if kept:
        options = " or ".join(found.option.to_numpy()[found.kept])
        return (
            f"Of the textbook models, the data do not rule out {_listed(kept)}. "
            f"To fit {'it' if len(kept) == 1 else 'one'} exactly, add {options}."
        )
    drifts = ~found.outside.sel(function="drift").any("state")
    near = [FAMILIES[name].title for name in found.family.to_numpy()[drifts]]
    return "Every textbook model that applies is ruled out." + (
        f" For {_listed(near)}, that is owing to the volatility alone." if near else ""
    )


def state_table(found: xr.Dataset, series: Series) -> Table:
    rows = [
        (ends[1], [kind, estimate(ends)])
        for kind, places in zip(("stable", "unstable"), likeliest(found), strict=True)
        if places.size
        for ends in interval(places).to_numpy().T
    ]
    return Table(["State", units.value_name(series)], [row for _, row in sorted(rows)])


def passage_table(curves: xr.Dataset, found: xr.Dataset, series: Series) -> Table:
    """Between neighbouring wells, or if there are not two, between the data's median and their tails."""
    stable, _ = likeliest(found)
    if stable.sizes["well"] > 1:
        places = stable.median("sample").to_numpy()
    else:
        places = np.quantile(series.values, [0.05, 0.5, 0.95])
        places = np.unique(places.clip(*curves.state.to_numpy()[[0, -1]]))
    ends = interval(passage_time(curves, places, places)).to_numpy()
    names = [number(place, np.ptp(places) / 50) for place in places]
    trips = [trip for k in range(len(places) - 1) for trip in ((k, k + 1), (k + 1, k))]
    rows = [[names[start], names[target], estimate(ends[:, start, target])] for start, target in trips]
    return Table(["From", "To", units.timed("Mean first-passage time", series)], rows)


def burst_table(bursts: list[dict[str, Any]], series: Series) -> Table:
    rows = [[when(each), f"{each['step']:+.3g}", number(each["burst"])] for each in bursts]
    return Table(
        ["Largest bursts", f"Step in {units.value_name(series)}", "Pace over that of its spell"], rows
    )


def family_table(found: xr.Dataset) -> Table:
    rows = []
    for name in found.family.to_numpy():
        family = found.sel(family=name)
        ends = family.interval.dropna("parameter", how="all")
        parameters = [f"{each.parameter.item()} = {estimate(each.to_numpy())}" for each in ends]
        departures = [_departure(family, function) for function in FUNCTIONS]
        verdict = "Kept." if family.kept else "\n".join(["Ruled out.", *filter(None, departures)])
        rows.append([f"{FAMILIES[name].title}\n{family.equation.item()}", "\n".join(parameters), verdict])
    return Table(["Family", "Projected parameters", "Verdict"], rows)


def _departure(family: xr.Dataset, function: str) -> str:
    resolution = np.ptp(family.state.to_numpy()) / 100
    places = [
        f"at {number(first, resolution)}"
        if first == last
        else f"from {number(first, resolution)} to {number(last, resolution)}"
        for first, last in stretches(family.outside.sel(function=function))
    ]
    return f"Its {function} leaves the band {_listed(places)}." if places else ""


def _listed(words: list[str]) -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"
