"""Zarr 3 arrays whose chunks are plain bytes.

The zarr library rewrites a whole chunk to add one draw, and never flushes. A checkpoint needs the
opposite: to touch the new draws alone, and to know that they are on the disk. Uncompressed chunks
allow both, and any Zarr reader opens them.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raydiff.errors import InputError
from raydiff.paths import Location
from raydiff.store.storage import Change, Storage

PLAIN = {"name": "bytes", "configuration": {"endian": "little"}}
TEXT = {"name": "vlen-utf8", "configuration": {}}
FILL = {"f": "NaN", "i": 0, "u": 0, "b": False}
DATES, DATE_UNITS = np.dtype("M8[us]"), "microseconds since 1970-01-01"  # as xarray reads them


@dataclass(frozen=True)
class Array:
    """One array of a store. `name` is its path from the root, such as posterior/theta."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: str
    units: str | None = None

    @classmethod
    def holding(cls, name: str, dims: tuple[str, ...], values: NDArray) -> "Array":
        """An array that keeps `values` in a single chunk."""
        chunks = tuple(max(size, 1) for size in values.shape)
        if values.dtype == DATES:
            return cls(name, dims, values.shape, chunks, "int64", DATE_UNITS)
        dtype = values.dtype.name if values.dtype.kind in FILL else "string"
        return cls(name, dims, values.shape, chunks, dtype)

    @classmethod
    def from_document(cls, name: str, document: dict[str, Any]) -> "Array":
        if [codec["name"] for codec in document["codecs"]] not in ([PLAIN["name"]], [TEXT["name"]]):
            raise ValueError(f"another program has rewritten {name}")
        chunks = tuple(document["chunk_grid"]["configuration"]["chunk_shape"])
        dims, shape = tuple(document["dimension_names"]), tuple(document["shape"])
        return cls(name, dims, shape, chunks, document["data_type"], document["attributes"].get("units"))

    def document(self) -> dict[str, Any]:
        text = self.dtype == "string"
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": self.shape,
            "data_type": self.dtype,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": self.chunks}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": "" if text else FILL[self._element.kind],
            "codecs": [TEXT if text else PLAIN],
            "attributes": {"units": self.units} if self.units else {},
            "dimension_names": self.dims,
        }

    @property
    def holds_draws(self) -> bool:
        return self.dims[:2] == ("chain", "draw")

    @property
    def short_name(self) -> str:
        return self.name.rpartition("/")[2]

    def chunk(self, values: NDArray, *index: int) -> Change:
        if self.dtype == "string":
            from numcodecs import VLenUTF8

            data = bytes(VLenUTF8().encode(values.astype(str).astype(object)))
        else:
            data = values.astype(self._element, copy=False).tobytes()
        return Change(self._chunk_name(*index), data)

    def adding(self, chain: int, first: int, draws: NDArray) -> list[Change]:
        """What stores one chain's draws from number `first` on, leaving the earlier ones untouched."""
        changes = []
        for number, offset, rows in self._pieces(first, first + len(draws)):
            piece = draws[rows].astype(self._element, copy=False)
            if offset:
                name = self._chunk_name(chain, number)
                changes.append(Change(name, piece.tobytes(), offset * piece[:1].nbytes))
            else:
                chunk = np.full(self.chunks[1:], np.nan if self._element.kind == "f" else 0, self._element)
                chunk[: len(piece)] = piece
                changes.append(self.chunk(chunk, chain, number))
        return changes

    def numbering(self, numbered: int, length: int) -> list[Change]:
        """For the coordinate `draw`: the chunks that take it from `numbered` entries to `length`."""
        size = self.chunks[0]
        numbers = range(-(-numbered // size), -(-length // size))
        return [self.chunk(np.arange(number * size, (number + 1) * size), number) for number in numbers]

    def read_whole(self, storage: Storage) -> NDArray:
        """For an array of a single chunk."""
        content = self._checked(storage, storage.read(self._chunk_name()))
        if self.dtype == "string":
            from numcodecs import VLenUTF8

            return VLenUTF8().decode(content)
        values = np.frombuffer(content, self._element).reshape(self.shape)
        return values.astype(DATES) if self.units == DATE_UNITS else values.copy()

    def read_draws(self, storage: Storage, chains: Sequence[int], stop: int, stride: int = 1) -> NDArray:
        draws = np.empty((len(chains), -(-stop // stride), *self.shape[2:]), self._element)
        pieces = [(row, *piece) for row in range(len(chains)) for piece in self._pieces(0, stop)]
        contents = storage.read_many(self._chunk_name(chains[row], number) for row, number, *_ in pieces)
        for (row, _, _, rows), content in zip(pieces, contents, strict=True):
            chunk = np.frombuffer(self._checked(storage, content), self._element).reshape(self.chunks[1:])
            kept = chunk[-rows.start % stride : rows.stop - rows.start : stride]
            draws[row, -(-rows.start // stride) :][: len(kept)] = kept
        return draws

    def intact_draws(self, size: Callable[[str], int | None], chain: int, stop: int) -> int:
        """How many of the first `stop` draws come before any missing or truncated chunk."""
        for number, _, rows in self._pieces(0, stop):
            if not self._is_intact(size(self._chunk_name(chain, number))):
                return rows.start
        return stop

    def is_whole(self, size: Callable[[str], int | None]) -> bool:
        """For an array of one dimension. Zarr would read a missing chunk as its fill value, in silence."""
        chunks = range(-(-self.shape[0] // self.chunks[0]))
        return all(self._is_intact(size(self._chunk_name(number))) for number in chunks)

    def _chunk_name(self, *index: int) -> str:
        return f"{self.name}/c" + "".join([f".{at}" for at in index]) + ".0" * (len(self.shape) - len(index))

    @property
    def _element(self) -> np.dtype:
        return _little_endian(self.dtype)

    def _is_intact(self, size: int | None) -> bool:
        return (
            bool(size) if self.dtype == "string" else size == math.prod(self.chunks) * self._element.itemsize
        )

    def _checked(self, storage: Storage, content: bytes | None) -> bytes:
        if content is None or not self._is_intact(len(content)):
            raise damaged(storage.location, f"a file of {self.name} is missing or cut short")
        return content

    def _pieces(self, first: int, stop: int) -> Iterator[tuple[int, int, slice]]:
        """For each chunk that draws first..stop-1 touch: its number, where in it they start, and which."""
        length, at = self.chunks[1], first
        while at < stop:
            number, offset = divmod(at, length)
            end = min(stop, (number + 1) * length)
            yield number, offset, slice(at - first, end - first)
            at = end


def damaged(root: Location, cause: str) -> InputError:
    return InputError(f"{root}: the run is damaged ({cause}). Restore it from a copy, or fit to a new path.")


@cache
def _little_endian(name: str) -> np.dtype:
    return np.dtype(name).newbyteorder("<")
