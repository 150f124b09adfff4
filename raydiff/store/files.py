"""Writes that survive a crash, and the lock that admits one writer."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from raydiff.errors import InputError


def write_at(path: Path, offset: int, data: bytes) -> None:
    """Overwrite part of an existing file and flush it. This takes no new space on the disk."""
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def replace(path: Path, data: bytes, *, flush: bool = True) -> None:
    """Put `data` at `path` in one step: a reader finds the old content or the new, never a part."""
    if not path.parent.exists():
        path.parent.mkdir(parents=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with open(partial, "wb") as file:
            file.write(data)
            if flush:
                file.flush()
                os.fsync(file.fileno())
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def flush_folder(path: Path) -> None:
    """Make the names in a folder as durable as the files' contents."""
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal of a write into an error for the user."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot write there ({error.strerror or error}). What was saved before is whole. "
            "Free some space or check the permissions, then run the same command again."
        ) from error


def take_lock(owner: Path, file: Path) -> BaseFileLock:
    """Become the only writer of `owner`. The kernel holds the lock, so it ends with the process."""
    lock = FileLock(file, thread_local=False)
    with writing(owner):
        try:
            lock.acquire(timeout=0.2)
        except Timeout:
            raise InputError(
                f"{owner}: another process is writing to it. Wait for that one or stop it; "
                "reading is possible meanwhile."
            ) from None
    return lock
