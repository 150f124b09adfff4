"""How much raydiff will read. Each limit is checked before the memory is spent."""

from raydiff.errors import InputError

MAX_BYTES = 4 * 2**30
MAX_ROWS = 50_000_000
MAX_COLUMNS = 10_000
MAX_LINE = 2**20
MAX_SHEET_CELLS = 20_000_000
MAX_JSON_BYTES = 2**28
MAX_DEPTH = 32

# Measured series compress about 3 to 30 times. Small files may expand freely.
MAX_EXPANSION = 200
FREE_EXPANSION = 2**25


def check_shape(source: str, rows: int = 0, columns: int = 0) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{source} has more rows than the limit of {MAX_ROWS:,}. Save a part of it.")
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{source} has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Give one observation a row, and keep only the columns that you need."
        )


def check_size(source: str, size: int, stored: int) -> None:
    """`size` is the bytes of content, and `stored` the bytes that they take on disk."""
    if size > MAX_BYTES:
        raise InputError(
            f"{source} is larger than the limit of {MAX_BYTES // 2**30} GiB. "
            "Keep only the columns and rows that you need."
        )
    if size > most_bytes(stored):
        raise InputError(
            f"{source} expands past the limit of {MAX_EXPANSION} times its compressed size. "
            "If it does hold a series, decompress it, or save it as CSV."
        )


def most_bytes(stored: int) -> int:
    """The most content that `stored` bytes on the disk may expand to."""
    return min(max(FREE_EXPANSION, MAX_EXPANSION * stored), MAX_BYTES)


def check_json(source: str, size: int, stored: int) -> None:
    if size > MAX_JSON_BYTES:
        raise InputError(
            f"{source} is larger than the limit for JSON, {MAX_JSON_BYTES // 2**20} MiB. Save the series as "
            "CSV or Parquet."
        )
    check_size(source, 4 * size, stored)  # As Python's objects, it takes several times its length.


def check_depth(source: str, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"{source} is nested deeper than the limit of {MAX_DEPTH} levels. Flatten it.")
