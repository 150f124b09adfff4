"""Zarr 3 arrays whose chunks are plain bytes.

The zarr library rewrites a whole chunk to add one draw, and never flushes. A checkpoint needs the
opposite: to touch the new draws alone, and to know that they are on the disk. Uncompressed chunks
allow both, and any Zarr reader opens them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raydiff.store import files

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

    def write_chunk(self, root: Path, values: NDArray, *index: int) -> None:
        if self.dtype == "string":
            from numcodecs import VLenUTF8

            data = bytes(VLenUTF8().encode(values.astype(str).astype(object)))
        else:
            data = values.astype(self._element, copy=False).tobytes()
        files.replace(self.chunk_path(root, *index), data)

    def read_whole(self, root: Path) -> NDArray:
        values = np.fromfile(self.chunk_path(root), self._element).reshape(self.shape)
        return values.astype(DATES) if self.units == DATE_UNITS else values

    def write_draws(self, root: Path, chain: int, first: int, draws: NDArray) -> None:
        """Store one chain's draws from number `first` on, leaving the earlier ones untouched."""
        for number, offset, rows in self._pieces(first, first + len(draws)):
            piece = draws[rows].astype(self._element, copy=False)
            if offset:
                files.write_at(
                    self.chunk_path(root, chain, number), offset * piece[:1].nbytes, piece.tobytes()
                )
            else:
                chunk = np.full(self.chunks[1:], np.nan if self._element.kind == "f" else 0, self._element)
                chunk[: len(piece)] = piece
                self.write_chunk(root, chunk, chain, number)
                files.flush_folder(root / self.name)

    def read_draws(self, root: Path, chain: int, stop: int, stride: int = 1) -> NDArray:
        parts = [np.empty((0, *self.shape[2:]), self._element)]
        for number, _, rows in self._pieces(0, stop):
            chunk = np.fromfile(self.chunk_path(root, chain, number), self._element).reshape(self.chunks[1:])
            parts.append(chunk[-rows.start % stride : rows.stop - rows.start : stride].copy())
        return np.concatenate(parts)

    def intact_draws(self, root: Path, chain: int, stop: int) -> int:
        """How many of the first `stop` draws come before any missing or truncated chunk."""
        for number, _, rows in self._pieces(0, stop):
            if not self._is_intact(self.chunk_path(root, chain, number)):
                return rows.start
        return stop

    def is_whole(self, root: Path) -> bool:
        """For an array of one dimension. Zarr would read a missing chunk as its fill value, in silence."""
        chunks = range(-(-self.shape[0] // self.chunks[0]))
        return all(self._is_intact(self.chunk_path(root, number)) for number in chunks)

    def chunk_path(self, root: Path, *index: int) -> Path:
        padded = (*index, *[0] * (len(self.shape) - len(index)))
        return root.joinpath(self.name, ".".join(["c", *map(str, padded)]))

    @property
    def _element(self) -> np.dtype:
        return np.dtype(self.dtype).newbyteorder("<")

    def _is_intact(self, chunk: Path) -> bool:
        try:
            size = chunk.stat().st_size
        except OSError:
            return False
        return size > 0 if self.dtype == "string" else size == math.prod(self.chunks) * self._element.itemsize

    def _pieces(self, first: int, stop: int) -> Iterator[tuple[int, int, slice]]:
        """For each chunk that draws first..stop-1 touch: its number, where in it they start, and which."""
        length, at = self.chunks[1], first
        while at < stop:
            number, offset = divmod(at, length)
            end = min(stop, (number + 1) * length)
            yield number, offset, slice(at - first, end - first)
            at = end
