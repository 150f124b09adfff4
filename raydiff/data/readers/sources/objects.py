"""Arrays, and pandas and xarray objects, as a Table."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from raydiff.data.readers import limits
from raydiff.data.readers.names import split_unit
from raydiff.data.readers.table import TEXT, Column, Loaded, Table, spread
from raydiff.data.wording import Places, printable
from raydiff.errors import InputError


def object_table(data: Any, wanted: Collection[str] = (), source: str | None = None) -> Table:
    if type(data).__module__.startswith("xarray") and hasattr(data, "to_dataframe"):
        return _xarray_table(source or f"The {type(data).__name__}", data, wanted)
    if isinstance(data, pd.Series):
        return _frame_table(source or "The Series", data.to_frame("" if data.name is None else data.name))
    if isinstance(data, pd.DataFrame):
        return _frame_table(source or "The DataFrame", data)
    if isinstance(data, Mapping):
        return named_table(source or "The mapping", [(str(name), cells) for name, cells in data.items()])
    if hasattr(data, "columns") and hasattr(data, "__getitem__"):  # polars, astropy and the like
        names = getattr(data, "column_names", data.columns)
        return named_table(source or "The table", [(str(name), np.asanyarray(data[name])) for name in names])
    return _array_table(source or "The array", data)


def as_cells(source: str, data: Any) -> NDArray:
    """One column as numbers, datetime64, timedelta64 or text."""
    try:
        column = pd.Series(data.astype(data.dtype.newbyteorder("=")) if _is_swapped(data) else data)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{source} is not one column of data ({error}). Give a one-dimensional array."
        ) from error
    column = column.infer_objects()
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_convert(None)
    if column.dtype.kind in "mMiu" and isinstance(column.dtype, np.dtype):
        return column.to_numpy()
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    text = (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell) for cell in column)
    return np.array([cell.encode(errors="replace").decode().strip() for cell in text], dtype=TEXT)


def _is_swapped(data: Any) -> bool:
    return isinstance(data, np.ndarray) and not data.dtype.isnative


def _array_table(source: str, data: Any) -> Table:
    try:
        array = np.asanyarray(data)
    except ValueError as error:
        raise InputError(
            f"{source} has rows of unequal length. Give a list of arrays for trajectories."
        ) from error
    if array.ndim == 0:
        raise InputError(
            f"An object of type {type(data).__name__} is not a series. Give a path, an array, a pandas or "
            "xarray object, or a list of these."
        )
    array = np.atleast_1d(array.squeeze()) if array.ndim > 2 or array.shape[0] == 1 else array
    if array.dtype.names:
        return named_table(source, [(name, array[name]) for name in array.dtype.names])
    if array.ndim > 2:
        raise InputError(
            f"{source} has the shape {array.shape}. Give one observation a row, in one or two dimensions."
        )
    if array.ndim == 1:
        return named_table(source, [("", array)])
    if array.shape[1] > max(len(array), 10):
        raise InputError(
            f"{source} has {len(array):,} rows and {array.shape[1]:,} columns. Transpose it to give one "
            "observation a row, or pass list(array) if each row is a trajectory."
        )
    limits.check_shape(source, *array.shape)
    return named_table(source, [("", column) for column in array.T])


def _frame_table(source: str, frame: pd.DataFrame) -> Table:
    """The index follows the columns, so that a column's number is the one seen in the frame."""
    limits.check_shape(source, *frame.shape)
    named = [(str(name), frame.iloc[:, place]) for place, name in enumerate(frame.columns)]
    index = frame.index
    # Whole numbers without a name, beside several columns, are row labels left by filtering or sorting.
    labels = index.name is None and index.dtype.kind in "iu" and frame.shape[1] > 1
    counting = isinstance(index, pd.RangeIndex) and index.name is None and (index.start, index.step) == (0, 1)
    if not labels and not counting:
        named += [(str(name or ""), index.get_level_values(level)) for level, name in enumerate(index.names)]
    table = named_table(source, named)
    for column in table.columns[frame.shape[1] :]:
        column.is_index = True
    for column, (_, cells) in zip(table.columns, named, strict=True):
        column.zone = getattr(cells.dtype, "tz", None)
    return table


def series_variables(source: str, dataset: Any, wanted: Collection[str]) -> Any:
    """The part of an xarray Dataset that makes one table: that of the variable asked for, or the largest."""
    dataset = dataset.squeeze(drop=True)
    bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
    variables = [name for name in dataset.data_vars if dataset[name].ndim and name not in bounds]
    if not variables:
        raise InputError(
            f"{source} holds no variable with more than one value. Check that it is the right one."
        )
    asked = [name for name in variables if str(name).casefold() in wanted]
    dims = max((dataset[name].dims for name in asked or variables), key=len)
    dataset = dataset[[name for name in variables if set(dataset[name].dims) <= set(dims)]]
    limits.check_shape(source, math.prod(dataset.sizes.values()), len(dataset.variables))
    return dataset


def _xarray_table(source: str, data: Any, wanted: Collection[str]) -> Table:
    dataset = data if hasattr(data, "data_vars") else data.to_dataset(name=data.name or "value")
    dataset = series_variables(source, dataset, wanted)
    asked = [name for name in dataset.data_vars if str(name).casefold() in wanted]
    dims = max((dataset[name].dims for name in asked or dataset.data_vars), key=len)
    frame = dataset.to_dataframe(dim_order=dims)
    if len(dims) == 1 and dims[0] not in dataset.coords:
        frame = frame.reset_index(drop=True)
    table = _frame_table(source, frame)
    for column in table.columns:
        if column.name in dataset.variables:
            attributes = dataset[column.name].attrs
            column.unit = printable(str(attributes.get("units", ""))) or column.unit
            column.is_index = column.name in dataset.coords
    return table


def named_table(source: str, named: list[tuple[str, Any]]) -> Table:
    """From each column's name and cells."""
    lengths = {len(cells) if np.ndim(cells) == 1 else -1 for _, cells in named}
    if len(lengths) > 1 or -1 in lengths:
        raise InputError(
            f"{source} holds arrays of different shapes. Give one-dimensional columns of one length."
        )
    length = max(lengths, default=0)
    if length == 0:
        raise InputError(f"{source} is empty. Give a series with observations in it.")
    limits.check_shape(source, length, len(named))
    sample = spread(length)
    data = {}
    for number, (name, cells) in enumerate(named, 1):
        cells = cells if hasattr(cells, "take") else np.asarray(cells)
        name = printable(name)
        data[Column(number, as_cells(source, cells.take(sample)), name, split_unit(name)[1])] = cells

    def load(chosen: list[Column]) -> Loaded:
        places = Places(source, "row", np.arange(1, length + 1))
        return places, {column: as_cells(source, data[column]) for column in chosen}

    return Table(source, list(data), load)
