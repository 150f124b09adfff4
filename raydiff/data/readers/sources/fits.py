"""The tables of a FITS file."""

import io
import warnings
from typing import Any

import numpy as np

from raydiff.data.readers import limits
from raydiff.data.readers.sources.found import Found
from raydiff.data.readers.sources.objects import named_table
from raydiff.data.readers.sources.opened import Opened
from raydiff.data.readers.table import Table
from raydiff.data.wording import printable, quote
from raydiff.errors import InputError, Notice


def fits_tables(file: Opened) -> list[Found]:
    from astropy.io import fits

    found = []
    # Archives bend the standard in many harmless ways, and astropy warns of each.
    with file.opener() as stream, warnings.catch_warnings(action="ignore"):
        size = stream.seek(0, io.SEEK_END)
        stream.seek(0)
        with fits.open(stream, memmap=False, disable_image_compression=True) as extensions:
            for number, extension in enumerate(extensions):
                if (
                    not isinstance(extension, fits.BinTableHDU | fits.TableHDU)
                    or "ZIMAGE" in extension.header
                ):
                    continue
                limits.check_shape(file.source, extension.header["NAXIS2"], extension.header["TFIELDS"])
                if extension.size > size:
                    raise EOFError("a table is larger than the file")
                if named := _columns(extension):
                    place = f"extension {quote(extension.name) if extension.name else number}"
                    found.append(Found.of(_table(file.source, extension, named), len(named[0][1]), place))
    if not found:
        raise InputError(
            f"{file.source} holds images but no table. Give a light curve, with a row for each time."
        )
    return found


def _columns(extension: Any) -> list[tuple[str, Any]]:
    """Those with one value a row. A table of a single row may hold each column as an array in its cell."""
    named = []
    for column in extension.columns:
        cells = np.array(extension.data[column.name])
        if isinstance(column.null, int) and cells.dtype.kind in "iuf":
            blank = column.null * (column.bscale or 1) + (column.bzero or 0)
            cells = np.where(cells == blank, np.nan, cells) if (cells == blank).any() else cells
        cells = np.asarray(cells[0]) if len(cells) == 1 else cells
        if cells.ndim == 1 and len(cells) > 1 and not cells.dtype.hasobject:
            named.append((column.name, cells))
    longest = max((len(cells) for _, cells in named), default=0)
    return [(name, cells) for name, cells in named if len(cells) == longest]


def _table(source: str, extension: Any, named: list[tuple[str, Any]]) -> Table:
    table = named_table(source, named)
    for column, (name, cells) in zip(table.columns, named, strict=True):
        unit = extension.columns[name].unit or (extension.header.get("TIMEUNIT") if name == "TIME" else None)
        column.unit = printable(str(unit or "")) or column.unit
        if name.upper().endswith("QUALITY") and cells.dtype.kind in "iu" and 0 < (cells != 0).mean() < 1:
            message = (
                f"{(cells != 0).sum():,} rows are flagged in {column}. --where {name}=0 leaves them out."
            )
            table.notices.append(Notice("quality", message))
    return table
