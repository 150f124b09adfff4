"""Getting files onto the disk: one by one, or, when many threads want that, the whole disk at once."""

import ctypes
import os
import sys
import threading
from collections.abc import Collection
from functools import cache
from pathlib import Path

import psutil

from raydiff.store import turns

# Flushing a whole disk also waits for other programs' files, so it is only for a driver that is hard pressed.
CROWD = 4
# On these, a write does not wait for a network, and Linux's syncfs is as good as an fsync of every file.
LOCAL_KINDS = {"btrfs", "ext4", "overlay", "xfs"}


class LocalDisk:
    def __init__(self, mount: str) -> None:
        self._mount, self._syncfs = mount, ctypes.CDLL(None).syncfs
        self._lock, self._begun, self._ended, self._failed = threading.Lock(), 0, 0, False

    def flush(self) -> bool:
        """One flush serves all who asked before it began. A failure names no file, so it ends the sharing."""
        needed = self._begun + 1
        with self._lock:
            if self._ended < needed and not self._failed:
                self._begun += 1
                try:
                    descriptor = os.open(self._mount, os.O_RDONLY)
                except OSError:
                    return False
                self._failed = self._syncfs(descriptor) != 0
                os.close(descriptor)
                self._ended = self._begun
            return not self._failed


def local_disk(path: str) -> LocalDisk | None:
    """The one that holds `path`, or would, if this thread is one of a crowd."""
    if turns.crowd() < CROWD:
        return None
    while not os.path.exists(path):
        path = os.path.dirname(path)
    return _local_disks().get(os.stat(path).st_dev)


def flush(paths: Collection[str], disk: LocalDisk | None, flags: int = os.O_RDWR) -> None:
    if paths:
        with turns.waiting():
            for path in () if disk and disk.flush() else paths:
                descriptor = os.open(path, flags)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)


def flush_folders(paths: Collection[str], disk: LocalDisk | None) -> None:
    """Make the names in them as durable as the files' contents."""
    if os.name == "posix":
        flush(paths, disk, os.O_RDONLY)


@cache
def _local_disks() -> dict[int, LocalDisk]:
    mounts = psutil.disk_partitions(all=True) if sys.platform == "linux" else []
    kinds = {mount.mountpoint: mount.fstype for mount in mounts}  # A later mount hides an earlier one.
    places = [place for place, kind in kinds.items() if kind in LOCAL_KINDS and os.path.isdir(place)]
    return {Path(place).stat().st_dev: LocalDisk(place) for place in places}
