"""Storage in a folder."""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from raydiff.errors import InputError
from raydiff.store import files
from raydiff.store.flushing import flush_folders, local_disk
from raydiff.store.locks import WriterLock
from raydiff.store.storage import Item, Result, Stage


class Folder:
    def __init__(self, location: Path) -> None:
        self.location = location
        # Files are read later, perhaps from another working folder.
        self._root = os.path.join(os.getcwd(), location) if not location.is_absolute() else str(location)

    def read(self, name: str) -> bytes | None:
        try:
            with open(f"{self._root}/{name}", "rb", buffering=0) as file:
                return file.readall()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None
        except OSError as error:
            raise InputError(
                f"{self.location / name} cannot be read ({error.strerror}). Check the path, the permissions "
                "and the disk."
            ) from None

    def read_many(self, names: Iterable[str]) -> Iterator[bytes | None]:
        return map(self.read, names)

    def holds(self, name: str) -> bool:
        return os.path.isfile(f"{self._root}/{name}")

    def sizes(self) -> Callable[[str], int | None]:
        return self._size

    def entries(self) -> list[str] | None:
        with files.writing(self.location):
            try:
                return os.listdir(self._root)
            except (FileNotFoundError, NotADirectoryError):
                return None if os.path.exists(self._root) else []

    def is_vacant(self) -> bool:
        return self.entries() == []

    def write(self, *stages: Stage) -> None:
        with files.writing(self.location):
            for stage in stages:
                files.apply(self._root, stage)

    def create(self, changes: Stage, *, replace: bool = False) -> None:
        """It is built in a folder beside its place, and then renamed."""
        with files.writing(self.location):
            target = self.location.resolve()
            with _workshop(target) as workshop:
                files.apply(f"{workshop}/new", changes, unseen=True)
                if target.is_dir() and replace:
                    target.rename(workshop / "old")
                elif target.is_dir():
                    target.rmdir()
                (workshop / "new").rename(target)
                flush_folders([str(target.parent)], local_disk(str(target)))

    def remove(self, names: Iterable[str]) -> None:
        with files.writing(self.location):
            for name in names:
                Path(self._root, name).unlink(missing_ok=True)

    def lock(self, name: str) -> WriterLock:
        return WriterLock(self.location, self.location / f"{name}.lock")

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        return [function(item) for item in items]

    def for_xarray(self) -> Path:
        return Path(self._root).resolve()

    def _size(self, name: str) -> int | None:
        try:
            return os.stat(f"{self._root}/{name}").st_size
        except OSError:
            return None


@contextmanager
def _workshop(target: Path) -> Iterator[Path]:
    """This process's own folder beside the target. Those of writers that were killed are cleared away."""
    shared = target.with_name(f".{target.name}.partial")
    own = shared / str(os.getpid())
    for left in shared.iterdir() if shared.is_dir() else ():
        if left == own or not (left.name.isdigit() and psutil.pid_exists(int(left.name))):
            shutil.rmtree(left, ignore_errors=True)
    try:
        yield own
    finally:
        shutil.rmtree(own, ignore_errors=True)
        with suppress(OSError):
            shared.rmdir()
