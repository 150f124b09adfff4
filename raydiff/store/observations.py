"""The series inside a run, and the fingerprint that tells it from any other."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raydiff.data.series import Driver, Series
from raydiff.errors import Notice
from raydiff.store.arrays import DATES, damaged
from raydiff.store.header import Header
from raydiff.store.storage import Storage

_FIELDS = {"time": "times", "value": "values", "trajectory": "trajectory", "error": "errors"}


def columns(series: Series) -> dict[str, NDArray]:
    found = {name: getattr(series, attribute) for name, attribute in _FIELDS.items()}
    for number, driver in enumerate(series.drivers):
        found |= {f"driver_{number}": driver.values, f"driver_{number}_time": driver.times}
    return {name: values for name, values in found.items() if values is not None}


def dimension(column: str, series: Series) -> str:
    """A driver may have times of its own."""
    own = column.removesuffix("_time") + "_time"
    return own if own in columns(series) else "observation"


def stored_columns(series: Series) -> dict[str, NDArray]:
    """Also the dates of trading days, which are labels, and so no part of the fingerprint."""
    return columns(series) | ({} if series.dates is None else {"date": series.dates.astype(DATES)})


def description(series: Series) -> dict[str, Any]:
    names = ("name", "labels", "value_unit", "time_unit", "time_origin", "notices")
    more = {"period": series.period, "drivers": [driver.name for driver in series.drivers]}
    return {name: getattr(series, name) for name in names} | {name: more[name] for name in more if more[name]}


def fingerprint(series: Series) -> str:
    digest = hashlib.sha256()
    for name, values in columns(series).items():
        digest.update(name.encode())
        digest.update(np.ascontiguousarray(values, dtype="<f8").data)
    return digest.hexdigest()


def read_series(storage: Storage, header: Header) -> Series:
    data: dict[str, Any] = header.data | {
        "labels": tuple(header.data["labels"]),
        "notices": tuple(Notice(*notice) for notice in header.data["notices"]),
    }

    def read(name: str) -> Any:
        array = header.arrays.get(f"observed_data/{name}")
        return array.read_whole(storage) if array else None

    data |= {attribute: read(name) for name, attribute in (_FIELDS | {"date": "dates"}).items()}
    data["drivers"] = tuple(
        Driver(name, read(f"driver_{number}"), read(f"driver_{number}_time"))
        for number, name in enumerate(data.get("drivers", ()))
    )
    series = Series(**data)
    if fingerprint(series) != header.fingerprint:
        raise damaged(storage.location, "observed_data no longer matches its fingerprint")
    return series
