"""Writes that survive a crash."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from raydiff.errors import InputError

_REMEDIES: dict[int | None, str] = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT, errno.EFBIG), "Free some space"),
    **dict.fromkeys((errno.EACCES, errno.EPERM, errno.EROFS), "Check the permissions or choose another path"),
    **dict.fromkeys(
        (errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EEXIST, errno.ENAMETOOLONG), "Correct the path"
    ),
}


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
        remedy = _REMEDIES.get(error.errno, "Check that the disk is mounted and working")
        raise InputError(
            f"{path}: cannot write there ({error.strerror or error}). What was saved before is whole. "
            f"{remedy}, then run the same command again."
        ) from error
