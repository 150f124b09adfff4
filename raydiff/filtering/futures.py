"""The times of a forecast as a series of their own, with the drivers' future values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from raydiff.data.drivers import onwards
from raydiff.data.series import Driver, Series
from raydiff.data.wording import listing, quote
from raydiff.errors import InputError
from raydiff.numerics.arrays import Floats


def future_drivers(series: Series, now: float, horizon: float, given: Any) -> tuple[Driver, ...]:
    """Each from `now` on. Where none is `given`, a driver that was read beyond the record serves."""
    names = [driver.name for driver in series.drivers]
    if given is not None and not isinstance(given, Mapping):
        if len(names) != 1:
            raise InputError(
                f"The run has {len(names)} drivers. Give driver= as a mapping by their names, or none."
            )
        given = {names[0]: given}
    for name in set(given or ()) - set(names):
        raise InputError(
            f"The run has no driver {quote(name)}. It has {listing(map(quote, names)) or 'none'}."
        )
    return tuple(
        _future(driver, series, now, horizon, (given or {}).get(driver.name)) for driver in series.drivers
    )


def _future(driver: Driver, series: Series, now: float, horizon: float, given: Any) -> Driver:
    known = series.times if driver.times is None else driver.times
    if given is None:
        times, values = known, driver.values
    elif isinstance(given, Series):
        times, values = onwards(driver.name, given, series), given.values
    else:
        values = np.atleast_1d(np.asarray(given))
        if (
            values.dtype.kind not in "biuf"
            or values.ndim != 1
            or not values.size
            or not np.isfinite(values).all()
        ):
            raise InputError(
                f"The future of the driver {quote(driver.name)} must be a number, numbers or a Series."
            )
        times = np.linspace(now, now + horizon, len(values) + 1)[1:]
        if np.ndim(given) == 0:
            times, values = (
                np.r_[now + min(horizon, np.median(np.diff(known))) / 2, times],
                np.repeat(values, 2),
            )
    if times[-1] < now + horizon * (1 - 1e-9):
        raise InputError(
            f"The forecast needs the driver {quote(driver.name)} until time {now + horizon:.10g}, and it is "
            f"known until {times[-1]:.10g}. Give its future values with --driver-file, or one to hold with "
            f"--driver {driver.name}=NUMBER."
        )
    later = times > now
    return Driver(
        driver.name, np.r_[np.interp(now, known, driver.values), values[later]], np.r_[now, times[later]]
    )


def future_series(series: Series, now: float, spans: Floats, drivers: tuple[Driver, ...]) -> Series:
    times = now + np.r_[0.0, spans]
    return Series(times, times, period=series.period, drivers=drivers)
