"""How much raydiff will read. Each limit is checked before the memory is spent."""

from raydiff.errors import InputError

MAX_BYTES = 4 * 2**30
MAX_ROWS = 50_000_000
MAX_COLUMNS = 10_000
MAX_LINE = 2**20
MAX_SHEET_CELLS = 20_000_000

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
    if size > max(FREE_EXPANSION, MAX_EXPANSION * stored):
        raise InputError(
            f"{source} expands past the limit of {MAX_EXPANSION} times its compressed size. "
            "If it does hold a series, decompress it first."
        )
