"""What the reader of each format is given."""

from collections.abc import Callable, Collection
from typing import IO, NamedTuple

from raydiff.data.options import Options

Opener = Callable[[], IO[bytes]]


class Opened(NamedTuple):
    """A file's content, once decompressed. `stored` is the bytes that it takes on the disk.

    `wanted` are the column names that the user gave, in lower case. They help to find the table.
    """

    source: str
    opener: Opener
    stored: int
    options: Options
    wanted: Collection[str]
