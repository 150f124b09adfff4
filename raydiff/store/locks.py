"""The lock that admits one writer, and that a dead writer does not keep."""

import errno
import time
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLease, Timeout

from raydiff.errors import InputError
from raydiff.store import files

LEASE, RENEWAL = 30.0, 1.0  # seconds
# What disks without flock answer: Lustre mounted without it, NFS without its lock service, and FUSE.
_NO_FLOCK = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL}


def acquire(file: Path, patience: float) -> BaseFileLock:
    """Waits `patience` seconds for a living holder, and then raises `filelock.Timeout`.

    The kernel's lock ends with its process. A disk without one gets a lease: a file that its holder keeps
    touching, and that is taken over once the holder is known to be dead, or has let it rest for LEASE.
    """
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(file, thread_local=False, fallback_to_soft=False)
        lock.acquire(timeout=patience)
        return lock
    except OSError as error:
        if error.errno not in _NO_FLOCK:
            raise
    lease = SoftFileLease(
        file.with_suffix(".lease"), lease_duration=LEASE, heartbeat_interval=RENEWAL, thread_local=False
    )
    first, deadline = _touched(lease), time.monotonic() + patience

    def holder_lives() -> bool:
        return time.monotonic() > deadline and _touched(lease) not in (first, None)

    lease.acquire(timeout=patience + 2 * LEASE, cancel_check=holder_lives)
    return lease


def _touched(lease: SoftFileLease) -> int | None:
    try:
        return Path(lease.lock_file).stat().st_mtime_ns
    except OSError:
        return None


class WriterLock:
    """Makes this process the only writer of the run or sweep `owner`, until `release`."""

    def __init__(self, owner: Path, file: Path) -> None:
        self._owner = owner
        with files.writing(owner):
            try:
                self._lock = acquire(file, patience=0.2)
            except Timeout as held:
                raise InputError(
                    f"{owner}: another process is writing to it, and holds {held.lock_file}. Wait for that "
                    "one or stop it; reading is possible meanwhile."
                ) from None

    def check(self) -> None:
        """Call it before writing. A writer that was suspended for long may have lost its lease."""
        lock = self._lock
        if isinstance(lock, SoftFileLease) and (lock.compromise or not lock.is_lock_held_by_us):
            raise InputError(
                f"{self._owner}: this process no longer holds {lock.lock_file}, so another may be writing "
                "there. What was saved is whole. Once no other is at work, run the same command again."
            )

    def release(self) -> None:
        self._lock.release()
