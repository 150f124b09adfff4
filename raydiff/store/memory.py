"""Storage in memory, in which a worker can make a whole run for the driver to store."""

from collections.abc import Callable, Iterable, Iterator
from typing import NoReturn

from raydiff.paths import Location
from raydiff.store.storage import Change, Item, Result, Stage


class Memory:
    """It stands in for the storage at `location`. Nobody else can see it, so it serves as its own lock."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self._files: dict[str, Change] = {}

    def contents(self) -> list[Change]:
        return list(self._files.values())

    def read(self, name: str) -> bytes | None:
        return self._files[name].data if name in self._files else None

    def read_many(self, names: Iterable[str]) -> Iterator[bytes | None]:
        return map(self.read, names)

    def holds(self, name: str) -> bool:
        return name in self._files

    def sizes(self) -> Callable[[str], int | None]:
        return {name: len(file.data) for name, file in self._files.items()}.get

    def entries(self) -> list[str]:
        return list({name.partition("/")[0] for name in self._files})

    def is_vacant(self) -> bool:
        return not self._files

    def write(self, *stages: Stage) -> None:
        for change in (change for stage in stages for change in stage):
            self._files[change.name] = change.laid_over(self.read(change.name) or b"")

    def create(self, changes: Stage, *, replace: bool = False) -> None:
        self._files = {change.name: change for change in changes}

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            self._files.pop(name, None)

    def lock(self, name: str) -> "Memory":
        return self

    def check(self) -> None:
        pass

    def release(self) -> None:
        pass

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        return [function(item) for item in items]

    def for_xarray(self) -> NoReturn:
        raise TypeError("A run in memory is read with `StoredRun.draws`, and not through xarray.")
