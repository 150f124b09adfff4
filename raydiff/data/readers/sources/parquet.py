"""A Parquet file as a Table. A column that would swell past the limits is left unread."""

from dataclasses import replace
from typing import Any

import numpy as np

from raydiff.data.readers import limits
from raydiff.data.readers.sources.found import Found
from raydiff.data.readers.sources.objects import object_table
from raydiff.data.readers.sources.opened import Opened
from raydiff.data.readers.table import Column, Loaded, Table
from raydiff.data.wording import listing, printable, quote
from raydiff.errors import InputError, Notice

LONGEST_CELLS = 200  # bytes on average. Longer ones are neither numbers, dates nor labels.


def parquet_tables(file: Opened) -> list[Found]:
    import pyarrow as pa
    from pyarrow import parquet

    with file.opener() as stream:
        metadata = parquet.read_metadata(stream)
        rows = metadata.num_rows
        limits.check_shape(file.source, rows, metadata.num_columns)
        chunks: dict[str, list[Any]] = {}
        for group in map(metadata.row_group, range(metadata.num_row_groups)):
            for chunk in map(group.column, range(group.num_columns)):
                chunks.setdefault(chunk.path_in_schema, []).append(chunk)
        # Read as a dictionary, a text that many rows share is held once.
        shared = [name for name, own in chunks.items() if _fits_dictionary(own)]
        reader = parquet.ParquetFile(
            stream, metadata=metadata, read_dictionary=shared, coerce_int96_timestamp_unit="us"
        )
        schema = reader.schema_arrow
        kept = _affordable(file, reader, chunks)
        content = pa.table({name: kept[name] for name in schema.names if name in kept})
    if not kept:
        limits.check_size(file.source, limits.MAX_BYTES, file.stored)
    table = object_table(
        content.replace_schema_metadata(schema.metadata).to_pandas(), file.wanted, file.source
    )
    return [Found.of(_with_unread(table, schema.names, set(schema.names) - kept.keys()), rows)]


def _fits_dictionary(chunks: list[Any]) -> bool:
    return all(
        chunk.physical_type == "BYTE_ARRAY" and not any("DELTA" in name for name in chunk.encodings)
        for chunk in chunks
    )


def _affordable(file: Opened, reader: Any, chunks: dict[str, list[Any]]) -> dict[str, Any]:
    """Columns that the user named come first, then those that take most of the file: they hold the data."""
    rows, room, kept = reader.metadata.num_rows, limits.most_bytes(file.stored), {}

    def priority(name: str) -> tuple[bool, int]:
        return name.casefold() not in file.wanted, -sum(each.total_compressed_size for each in chunks[name])

    # A column of lists or of structures has no chunks under its own name.
    for name in sorted(filter(chunks.__contains__, reader.schema_arrow.names), key=priority):
        most = min(room, max(LONGEST_CELLS * rows, limits.FREE_EXPANSION // 8))
        if max(8 * rows, sum(chunk.total_uncompressed_size for chunk in chunks[name])) > most:
            continue
        column, size = _measured(reader, name, chunks[name], most)
        if size <= most:
            kept[name], room = column, room - max(size, 8 * rows)
    return kept


def _measured(reader: Any, name: str, chunks: list[Any], most: int) -> tuple[Any, int]:
    """The column and its size in full, or a size past `most` as soon as that shows."""
    import pyarrow as pa
    from pyarrow import compute

    if _fits_dictionary(chunks):
        column = reader.read([name]).column(0)
        parts = [part for part in column.chunks if pa.types.is_dictionary(part.type)]
        lengths = (compute.binary_length(part.dictionary).take(part.indices) for part in parts)
        return column, sum(compute.sum(each).as_py() or 0 for each in lengths) or column.nbytes
    if chunks[0].physical_type not in ("BYTE_ARRAY", "FIXED_LEN_BYTE_ARRAY"):
        return (column := reader.read([name]).column(0)), column.nbytes
    # Any one cell could be as long as its whole chunk.
    longest = max(chunk.total_uncompressed_size for chunk in chunks)
    parts, size = [], 0
    for batch in reader.iter_batches(max(2**28 // longest, 16), columns=[name]):
        parts.append(batch.column(0))
        if (size := size + batch.nbytes) > most:
            return None, size
    return pa.chunked_array(parts), size


def _with_unread(table: Table, order: list[str], unread: set[str]) -> Table:
    """Empty columns stand in for the unread ones, so that all keep their numbers."""
    if not unread:
        return table
    columns, absent = list(table.columns), []
    for place, name in enumerate(order):
        if name in unread:
            absent.append(Column(0, np.full(len(columns[0].sample), np.nan), printable(name)))
            columns.insert(place, absent[-1])
    for number, column in enumerate(columns, 1):
        column.number = number
    reason = f"holds lists or long texts, or expands past the limit of {limits.MAX_EXPANSION} times"
    table.notices.append(Notice("unread", f"Left out {listing(map(quote, sorted(unread)))}, which {reason}."))

    def load(chosen: list[Column]) -> Loaded:
        for column in (column for column in chosen if column in absent):
            raise InputError(f"{table.source}: {column} {reason}. Choose another, or save the series as CSV.")
        return table.load(chosen)

    return replace(table, columns=columns, load=load)
