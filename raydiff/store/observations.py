"""The series inside a run, and the fingerprint that tells it from any other."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raydiff.data.series import Series
from raydiff.errors import Notice
from raydiff.store.arrays import DATES, damaged
from raydiff.store.header import Header
from raydiff.store.storage import Storage

_FIELDS = {"time": "times", "value": "values", "trajectory": "trajectory", "error": "errors"}


def columns(series: Series) -> dict[str, NDArray]:
    found = {name: getattr(series, attribute) for name, attribute in _FIELDS.items()}
    return {name: values for name, values in found.items() if values is not None}


def stored_columns(series: Series) -> dict[str, NDArray]:
    """Also the dates of trading days, which are labels, and so no part of the fingerprint."""
    return columns(series) | ({} if series.dates is None else {"date": series.dates.astype(DATES)})


def description(series: Series) -> dict[str, Any]:
    names = ("name", "labels", "value_unit", "time_unit", "time_origin", "notices")
    return {name: getattr(series, name) for name in names}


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
    for name, attribute in (_FIELDS | {"date": "dates"}).items():
        if array := header.arrays.get(f"observed_data/{name}"):
            data[attribute] = array.read_whole(storage)
    series = Series(**data)
    if fingerprint(series) != header.fingerprint:
        raise damaged(storage.location, "observed_data no longer matches its fingerprint")
    return series
