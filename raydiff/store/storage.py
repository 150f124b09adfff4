"""What runs and sweeps need of the place where their files live: a folder, or a prefix in an object store."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from raydiff.errors import RaydiffError
from raydiff.paths import Location

Item = TypeVar("Item")
Result = TypeVar("Result")

ROOT = "zarr.json"  # Readers start from this file, so a group without it does not exist for them.
MANIFEST = "sweep.json"
RUN_LOCK, SWEEP_LOCK = "checkpoints/writer", ".writer"


class StorageLostError(RaydiffError):
    """Nothing more can be written: the store is out of reach, or another writer has taken over.

    It ends a whole sweep, and is never recorded as the failure of one cell.
    """


class Change(NamedTuple):
    """New content for a file or, with an `offset`, for a part of one that exists.

    A change that is not `durable` may be lost if the machine dies, which saves flushing it.
    """

    name: str
    data: bytes
    offset: int | None = None
    durable: bool = True

    def laid_over(self, old: bytes) -> "Change":
        """The same change as one of the whole file, which holds `old`."""
        if self.offset is None:
            return self
        data = old[: self.offset] + self.data + old[self.offset + len(self.data) :]
        return self._replace(data=data, offset=None)


Stage = Sequence[Change]


class Lock(Protocol):
    def check(self) -> None:
        """Call it before writing. A writer that was suspended for long may have lost its lease."""

    def release(self) -> None: ...


class Storage(Protocol):
    """Names are relative to `location`, with / between their parts."""

    @property
    def location(self) -> Location: ...

    def read(self, name: str) -> bytes | None:
        """None if there is no such file."""

    def read_many(self, names: Iterable[str]) -> Iterator[bytes | None]:
        """In order, and with few of them in memory at a time."""

    def holds(self, name: str) -> bool: ...

    def sizes(self) -> Callable[[str], int | None]:
        """A cheap way to ask for the sizes of many files. It need not see what is written later."""

    def entries(self) -> list[str] | None:
        """The names at the top, which are none if nothing is there. None if `location` is a plain file."""

    def is_vacant(self) -> bool:
        """Whether something new can go here without overwriting anything."""

    def write(self, *stages: Stage) -> None:
        """Each stage is safely stored before the next begins. Within one, the order is not fixed."""

    def create(self, changes: Stage, *, replace: bool = False) -> None:
        """Write a Zarr group, which readers find whole or not at all. To `replace` drops what was there."""

    def remove(self, names: Iterable[str]) -> None: ...

    def lock(self, name: str) -> Lock:
        """Become the only writer, or raise InputError. The lock's file is `name` with a suffix."""

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """For work that mostly waits on this storage: side by side, if that is faster here."""

    def for_xarray(self) -> Any:
        """What `xarray.open_datatree` takes."""
