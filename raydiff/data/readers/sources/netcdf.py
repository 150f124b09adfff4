"""A NetCDF file as a Table. Its size is checked from its description, before any variable is read."""

from typing import Any, Literal

from raydiff.data.readers import limits
from raydiff.data.readers.sources.found import Found
from raydiff.data.readers.sources.objects import object_table, series_variables
from raydiff.data.readers.sources.opened import Opened


def netcdf_tables(file: Opened, engine: Literal["scipy", "h5netcdf"]) -> list[Found]:
    import xarray as xr

    # Decoding and indexing would each read whole variables.
    with (
        file.opener() as stream,
        xr.open_dataset(stream, engine=engine, decode_cf=False, create_default_indexes=False) as raw,  # type: ignore[arg-type]
    ):
        dataset = series_variables(file.source, _with_coordinates(raw), file.wanted)
        if _bytes(dataset) > limits.most_bytes(file.stored):
            dataset = dataset[
                [name for name in dataset if str(name).casefold() in file.wanted] or list(dataset)
            ]
        limits.check_size(file.source, _bytes(dataset), file.stored)
        try:
            dates = xr.coders.CFDatetimeCoder(use_cftime=False, time_unit="us")
            decoded = xr.decode_cf(dataset, decode_times=dates, decode_timedelta=False).load()
        except (ValueError, OverflowError):  # a model's calendar: its times stay plain numbers
            decoded = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)
        table = object_table(decoded, file.wanted, file.source)
    return [Found.of(table, max(decoded.sizes.values()))]


def _with_coordinates(raw: Any) -> Any:
    """With its auxiliary coordinates marked, and each text of characters as one cell, all still unread."""
    from xarray import Dataset
    from xarray.conventions import decode_cf_variables

    texts = {name: each for name, each in raw.variables.items() if each.dtype == "S1"}
    joined = decode_cf_variables(texts, {}, decode_times=False, decode_coords=False, decode_timedelta=False)[
        0
    ]
    listed = " ".join(str(each.attrs.get("coordinates", "")) for each in [raw, *raw.variables.values()])
    return raw.assign(Dataset(joined)).set_coords([name for name in listed.split() if name in raw.variables])


def _bytes(dataset: Any) -> int:
    """As a table, in which every variable has a cell in every row."""
    rows = max(variable.size for variable in dataset.variables.values())
    return rows * sum(max(variable.dtype.itemsize, 8) for variable in dataset.variables.values())
