"""Files, frames and arrays, as a Series."""

from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from raydiff.data.series import Series

OPTIONS = frozenset(
    "time value dt times id where from_ from start to time_unit age duplicates missing dayfirst "
    "decimal sheet error noise".split()
)


def read(source: Any, **options: Any) -> Series:
    """Reads a clean table or array."""
    if isinstance(source, Series):
        return source
    if isinstance(source, list) and not np.isscalar(source[0]):
        parts = [read(part, **options) for part in source]
        return replace(
            parts[0],
            times=np.concatenate([part.times for part in parts]),
            values=np.concatenate([part.values for part in parts]),
            trajectory=np.repeat(np.arange(len(parts)), [len(part) for part in parts]),
        )
    error = options.get("error")
    if isinstance(source, str | PathLike):
        source = pd.read_csv(source, float_precision="round_trip")
    if isinstance(source, pd.DataFrame):
        times = source[options.get("time") or source.columns[0]]
        values = source[options.get("value") or source.columns[1]]
        error = source[error] if isinstance(error, str) else error
    elif isinstance(source, pd.Series):
        times, values = source.index, source
    else:
        times, values = options.get("times"), source
        times = np.arange(len(values)) * options["dt"] if times is None else times
    errors = None if error is None else np.zeros(len(values)) + np.asarray(error)
    return Series(np.asarray(times, dtype=float), np.asarray(values, dtype=float), errors=errors)
