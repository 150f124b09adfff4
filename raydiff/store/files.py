"""Writes to a disk that survive a crash."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress

from raydiff.errors import InputError
from raydiff.paths import Location
from raydiff.store import turns
from raydiff.store.flushing import flush, flush_folders, local_disk
from raydiff.store.storage import Change

_REMEDIES: dict[int | None, str] = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT, errno.EFBIG), "Free some space"),
    **dict.fromkeys((errno.EACCES, errno.EPERM, errno.EROFS), "Check the permissions or choose another path"),
    **dict.fromkeys(
        (errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EEXIST, errno.ENAMETOOLONG), "Correct the path"
    ),
}


def apply(root: str, changes: Iterable[Change], *, unseen: bool = False) -> None:
    """Make changes to the files under `root`. A reader finds each file's old content or its new one.

    All are written before any is flushed, which costs several times less than taking them one by one. Where
    they are `unseen`, no reader needs to be kept from a part of a file.
    """
    disk = local_disk(root)
    durable, folders, moves = [], set(), {}
    try:
        with nullcontext() if disk else turns.waiting():
            for change in changes:
                folder, _, name = (path := f"{root}/{change.name}").rpartition("/")
                if change.offset is None and not unseen:
                    moves[path := f"{folder}/.{name}.partial"] = f"{folder}/{name}"
                write(path, change.data, change.offset)
                if change.durable:
                    durable.append(path)
                    folders.update([folder] * (change.offset is None))
            flush(durable, disk)
            while moves:
                os.replace(*moves.popitem())
            flush_folders(folders, disk)
    finally:
        for partial in moves:
            with suppress(OSError):
                os.unlink(partial)


def write(path: str, data: bytes, offset: int | None = None) -> None:
    """With an `offset`, overwrite part of an existing file, which takes no new space on the disk."""
    flags = os.O_WRONLY | getattr(os, "O_BINARY", 0) | (os.O_CREAT | os.O_TRUNC if offset is None else 0)
    try:
        descriptor = os.open(path, flags, 0o666)
    except FileNotFoundError:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        descriptor = os.open(path, flags, 0o666)
    try:
        if offset:
            os.lseek(descriptor, offset, os.SEEK_SET)
        rest = memoryview(data)
        while rest:
            rest = rest[os.write(descriptor, rest) :]
    finally:
        os.close(descriptor)


@contextmanager
def writing(path: Location) -> Iterator[None]:
    """Turn the system's refusal of a write into an error for the user."""
    try:
        yield
    except OSError as error:
        remedy = _REMEDIES.get(error.errno, "Check that the disk is mounted and working")
        raise InputError(
            f"{path}: cannot write there ({error.strerror or error}). What was saved before is whole. "
            f"{remedy}, then run the same command again."
        ) from error
