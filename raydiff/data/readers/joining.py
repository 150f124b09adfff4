"""Several series as the trajectories of one."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from raydiff.data.series import Driver, Series
from raydiff.data.time_units import SECONDS, days_in
from raydiff.errors import InputError


def join(parts: list[Series], labels: list[str]) -> Series:
    """Dated parts are put on one clock, which starts with the earliest."""
    for what, found in (
        ("units of time", {part.time_unit for part in parts} - {None}),
        ("units of value", {part.value_unit for part in parts} - {None}),
        ("kinds of time", {"dates" if part.time_origin else "numbers" for part in parts}),
        ("drivers", {", ".join(each.name for each in part.drivers) or "none" for part in parts}),
        ("periods", {part.period for part in parts}),
        ("errors", {"none" if part.errors is None else "stated" for part in parts}),
    ):
        if len(found) > 1:
            raise InputError(
                f"The trajectories differ in their {what} ({' and '.join(sorted(map(str, found)))}). Make "
                "them alike."
            )
    first = parts[0]
    origin = min((part.time_origin for part in parts if part.time_origin), key=np.datetime64, default=None)
    dates = None if first.dates is None else np.concatenate([part.dates for part in parts])  # type: ignore[arg-type,misc]
    trajectories = []
    names: list[str] = []
    for part, label in zip(parts, labels, strict=True):
        own = np.r_[0, np.cumsum(~part.linked)]
        trajectories.append(own + len(names))
        inner = part.labels or [str(number + 1) for number in range(own[-1] + 1)]
        names += [f"{label}:{name}" for name in inner] if own[-1] else [label]
    return replace(
        first,
        times=np.concatenate([part.times + _delay(part, origin, dates) for part in parts]),
        values=np.concatenate([part.values for part in parts]),
        trajectory=np.concatenate(trajectories),
        errors=None if first.errors is None else np.concatenate([part.errors for part in parts]),  # type: ignore[arg-type,misc]
        labels=tuple(names),
        time_origin=origin,
        dates=dates,
        drivers=tuple(
            Driver(each.name, np.concatenate([_at_each_row(part.drivers[k], part) for part in parts]))
            for k, each in enumerate(first.drivers)
        ),
        notices=tuple(dict.fromkeys(notice for part in parts for notice in part.notices)),
    )


def _at_each_row(driver: Driver, part: Series) -> NDArray[np.float64]:
    return driver.values if driver.times is None else np.interp(part.times, driver.times, driver.values)


def _delay(part: Series, origin: str | None, dates: NDArray | None) -> float:
    if dates is not None and part.dates is not None:
        return len(np.unique(dates[dates < part.dates.min()])) / days_in(part.time_unit)
    if part.time_origin is None or origin is None:
        return 0.0
    seconds = (np.datetime64(part.time_origin) - np.datetime64(origin)) / np.timedelta64(1, "s")
    return float(seconds) / SECONDS[part.time_unit or "day"]
