"""How xarray reads a run in a bucket: through raydiff's own requests, with their retries and their errors."""

import asyncio
from typing import Any

from zarr.abc.store import ByteRequest
from zarr.core.buffer import Buffer, BufferPrototype, default_buffer_prototype
from zarr.storage import MemoryStore, WrapperStore

from raydiff.store.storage import Storage


class ZarrReader(WrapperStore):
    """It only fetches. The root's consolidated metadata make listing needless, so the rest is left empty."""

    def __init__(self, storage: Storage) -> None:
        super().__init__(MemoryStore(read_only=True))
        self._storage = storage

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ZarrReader) and self._storage.location == other._storage.location

    def __str__(self) -> str:
        return str(self._storage.location)

    def with_read_only(self, read_only: bool = False) -> Any:
        return self

    async def get(
        self, key: str, prototype: BufferPrototype | None = None, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        prototype = prototype or default_buffer_prototype()
        data = await asyncio.to_thread(self._storage.read, key)
        found = {} if data is None else {key: prototype.buffer.from_bytes(data)}
        return await MemoryStore(found).get(key, prototype, byte_range)
