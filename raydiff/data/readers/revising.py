"""Reading options applied to what is already a Series."""

from dataclasses import replace

import numpy as np

from raydiff.data.options import READING, Options
from raydiff.data.readers.assembling import assemble
from raydiff.data.readers.extracting import Meaning
from raydiff.data.readers.rows import Rows
from raydiff.data.series import Series
from raydiff.data.slicing import thin
from raydiff.data.time_units import SECONDS, days_in
from raydiff.data.wording import Places
from raydiff.errors import InputError

_TOLD_AGAIN = ("time-unit", "trading-days", "weekdays")


def revise(series: Series, options: Options) -> Series:
    """The series itself, unless an option changes it or it was built by hand and breaks the rules."""
    for name in (name for name, option in READING.items() if option.of_source):
        given = getattr(options, name)
        if given is not None and not (isinstance(given, tuple) and not given):
            raise InputError(
                f"{name}= does not apply to a Series that is already read. Give it to raydiff.read."
            )
    changes = (options.from_, options.to, options.time_unit, options.duplicates, options.error)
    trading = series.dates is not None
    if all(change is None for change in changes) and options.trading_days <= trading and _is_sound(series):
        return thin(series, options.every)
    rows = _as_rows(series, options)
    labels = (
        () if series.trajectory is None else series.labels or tuple(map(str, range(rows.groups.max() + 1)))
    )
    meaning = Meaning(series.name, series.value_unit, series.time_unit, labels=labels)
    notices = [notice for notice in series.notices if not (rows.dated and notice.code in _TOLD_AGAIN)]
    # Whether times may repeat was settled when the series was read, and is checked again before a fit.
    options = replace(options, noise=True, time_unit=options.time_unit or series.time_unit)
    return assemble(rows, meaning, replace(options, trading_days=options.trading_days or trading), notices)


def _is_sound(series: Series) -> bool:
    arrays = [array for array in (series.times, series.values, series.errors) if array is not None]
    return (
        all(isinstance(array, np.ndarray) and array.dtype == np.float64 for array in arrays)
        and all(array.shape == (len(series),) and np.isfinite(array).all() for array in arrays)
        and len(series) > 0
        and (series.trajectory is None or bool((np.diff(series.trajectory) >= 0).all()))
        and (series.errors is None or bool((series.errors >= 0).all()))
        and bool((np.diff(series.times)[series.linked] >= 0).all())
    )


def _as_rows(series: Series, options: Options) -> Rows:
    length = len(series)
    times: np.ndarray
    error = series.errors if options.error is None else options.error
    try:
        times, values = (
            np.asarray(array, dtype=np.float64).reshape(length) for array in (series.times, series.values)
        )
        errors = None if error is None else np.broadcast_to(np.asarray(error, dtype=np.float64), length)
        groups = np.broadcast_to(0 if series.trajectory is None else series.trajectory, length).astype(
            np.int64
        )
    except (TypeError, ValueError) as cause:
        raise InputError(
            f"The Series has {length:,} values. Its times and errors must be numbers, one for each value."
        ) from cause
    days = None
    if series.dates is not None:
        times, days = series.dates, np.asarray(series.times, dtype=np.float64) * days_in(series.time_unit)
    elif series.time_origin:
        microseconds = np.rint(times * SECONDS[series.time_unit or "day"] * 1e6)
        times = np.datetime64(series.time_origin) + microseconds.astype("m8[us]")
    return Rows(
        Places("The Series", "row", np.arange(1, length + 1)), times, values, groups, errors, days=days
    )
