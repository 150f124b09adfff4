"""Storage in a bucket, in the objects whose keys share a prefix.

An object is replaced in one step, but cannot be changed in part, renamed or locked.
"""

import itertools
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from typing import Any

from raydiff.errors import InputError
from raydiff.paths import ObjectUrl
from raydiff.store import turns
from raydiff.store.objects.buckets import Conflict, RefusedError, Version, bucket_of
from raydiff.store.objects.leases import Lease
from raydiff.store.outages import stop_waiting
from raydiff.store.storage import MANIFEST, ROOT, RUN_LOCK, SWEEP_LOCK, Change, Item, Result, Stage

AT_ONCE, READ_AHEAD = 128, 32  # requests in flight in all, and for one reader
UNFINISHED = ".partial"  # marks the objects around it as those of a group that was never completed
LEASE_SUFFIX = ".lease"

_REQUESTS = ThreadPoolExecutor(AT_ONCE, "raydiff-request")
_HELD: dict[ObjectUrl, Lease] = {}
_HOLDING = threading.Lock()


class Prefix:
    def __init__(self, location: ObjectUrl) -> None:
        self.location = location
        self._bucket = bucket_of(location)
        self._versions: dict[str, Version] = {}
        self._lease = _HELD.get(location) or _HELD.get(location.parent)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process finds keys of its own."""
        return Prefix, (self.location,)

    def read(self, name: str) -> bytes | None:
        found = self._bucket.get(self._key(name))
        if found and self._lease:
            self._versions[name] = found.version
        return found and found.data

    def read_many(self, names: Iterable[str]) -> Iterator[bytes | None]:
        names = iter(names)
        while some := list(itertools.islice(names, READ_AHEAD)):
            yield from _together(_REQUESTS, self.read, some)

    def holds(self, name: str) -> bool:
        return self._bucket.version(self._key(name)) is not None

    def sizes(self) -> Callable[[str], int | None]:
        return self._bucket.sizes(self.location.key).get

    def entries(self) -> list[str] | None:
        entries = self._bucket.entries(self.location.key)
        return entries if entries or self._bucket.version(self.location.key) is None else None

    def is_vacant(self) -> bool:
        entries = self.entries()
        if entries is None or ROOT in entries:
            return False
        if not entries or UNFINISHED in entries:
            return True
        return len(entries) == 1 and not self._contents()

    def write(self, *stages: Stage) -> None:
        for stage in stages:
            _together(_REQUESTS, self._apply, stage)

    def create(self, changes: Stage, *, replace: bool = False) -> None:
        """Its root is written last. What a killed writer left is marked, and so can be cleared away."""
        hold = self.lock(RUN_LOCK)
        try:
            old = set(self._contents()) - {UNFINISHED}
            if ROOT in old and not replace:
                return  # Another process was quicker.
            self.write([Change(UNFINISHED, b"")])
            self.remove(old & {ROOT})
            self.remove(old - {ROOT})
            self.write(*([each for each in changes if (each.name == ROOT) == last] for last in (False, True)))
            self.remove([UNFINISHED])
        finally:
            hold.release()
            self._lease = None

    def remove(self, names: Iterable[str]) -> None:
        self._bucket.delete([self._key(name) for name in names], self._check)

    def lock(self, name: str) -> "_Hold":
        """The cells of a sweep share its lease, however many are open, and even if one is resumed alone."""
        with ExitStack() as undo:
            lease = _HELD.get(self.location.parent)
            if lease is None:
                sweep = self.location.parent
                owner, name = (sweep, SWEEP_LOCK) if self._is_cell() else (self.location, name)
                lease = Lease(self._bucket, owner, (owner / name).key + LEASE_SUFFIX)
                undo.callback(lease.release)
            with _HOLDING:
                if self.location in _HELD:
                    raise InputError(
                        f"{self.location}: this process is writing to it already. Wait for that."
                    )
                self._lease = _HELD[self.location] = lease
            undo.callback(_HELD.pop, self.location)
            return _Hold(lease, undo.pop_all())

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        with ThreadPoolExecutor(READ_AHEAD, "raydiff-reader") as threads:
            return _together(threads, function, list(items))

    def for_xarray(self) -> Any:
        from raydiff.store.objects.zarr_reader import ZarrReader

        return ZarrReader(self)

    def _apply(self, change: Change) -> None:
        """Each write names the version that it replaces, so one that is held up cannot undo a later one."""
        name, data, key = change.name, change.data, self._key(change.name)
        if self._lease is None:
            self._bucket.put(key, data, "overwrite")
            return
        if change.offset is not None:
            if (old := self.read(name)) is None:
                raise InputError(
                    f"{self.location / name} has vanished. Run the same command to make it again."
                )
            data = change.laid_over(old).data
        version = self._versions.get(name)
        while True:
            try:
                self._versions[name] = self._bucket.put(key, data, version or "create", self._check)
                return
            except Conflict:
                # The lease is checked after this is read, so it cannot be the version of a later writer.
                version = self._bucket.version(key)

    def _is_cell(self) -> bool:
        with suppress(RefusedError):  # The keys may reach no further than the run.
            if self.location.name.startswith(("cell-", "refit-")):
                return self._bucket.version((self.location.parent / MANIFEST).key) is not None
        return False

    def _check(self) -> None:
        if self._lease:
            self._lease.check()

    def _contents(self) -> list[str]:
        return [name for name in self._bucket.sizes(self.location.key) if not name.endswith(LEASE_SUFFIX)]

    def _key(self, name: str) -> str:
        return (self.location / name).key


class _Hold:
    def __init__(self, lease: Lease, undo: ExitStack) -> None:
        self.check, self.release = lease.check, undo.close


def _together(threads: Executor, function: Callable[[Item], Result], items: Any) -> list[Result]:
    """Nothing is still under way when this returns or raises, unless it is interrupted."""
    futures = [threads.submit(function, item) for item in items]
    try:
        with turns.waiting():
            wait(futures)
    except KeyboardInterrupt:
        for future in futures:
            future.cancel()
        stop_waiting()
        raise
    return [future.result() for future in futures]
