"""The lease that admits one writer to a place in a bucket, and that a dead writer does not keep for long.

It is an object that its holder keeps rewriting. Every write of it names the version that it replaces, so of
two contenders only one succeeds. Each process measures rests on its own clock, so clocks need not agree.
"""

import json
import logging
import os
import secrets
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from raydiff.errors import InputError, RaydiffError
from raydiff.paths import ObjectUrl
from raydiff.store import turns
from raydiff.store.objects.buckets import Bucket, Conflict, Found, Version
from raydiff.store.storage import StorageLostError

LEASE, RENEWAL = 20.0, 2.0  # seconds


class Lease:
    """Held from its making until `release`. `owner` is what it guards, and `key` is its object."""

    _version: Version

    def __init__(self, bucket: Bucket, owner: ObjectUrl, key: str) -> None:
        self._bucket, self._owner, self._key = bucket, owner, key
        self._holder = {
            "token": secrets.token_hex(8),
            "host": socket.gethostname(),
            "machine": _machine(),
            "pid": os.getpid(),
        }
        self._renewing, self._ended, self._renewals = threading.Lock(), threading.Event(), 0
        self._acquire()
        self._check_exclusion()
        threading.Thread(target=self._keep, name="raydiff-lease", daemon=True).start()

    def check(self) -> None:
        """Nobody takes over within LEASE of a renewal. Half of that is left for a request to arrive."""
        if not self._is_fresh():
            with turns.waiting(), self._renewing:
                while not (self._is_fresh() or self._ended.is_set()):
                    self._renew()
        if self._ended.is_set():
            raise StorageLostError(
                f"{self._owner}: this process no longer holds the lease, so another may be writing there. "
                "What was saved is whole. Once no other is at work, run the same command again."
            )

    def release(self) -> None:
        """In an outage it is left to run out."""
        held, deadline = not self._ended.is_set(), time.monotonic() + RENEWAL
        self._ended.set()

        def in_time() -> None:
            if time.monotonic() > deadline:
                raise StorageLostError

        if held and self._is_fresh() and self._renewing.acquire(timeout=RENEWAL):
            with suppress(RaydiffError, Conflict):
                self._bucket.put(self._key, _released(self._holder), self._version, in_time)
            self._renewing.release()

    def _acquire(self) -> None:
        found = None
        while True:
            try:
                return self._write("create" if found is None else found.version)
            except Conflict:
                found = self._bucket.get(self._key)
            if found and _holder(found).get("token") != self._holder["token"]:
                found = self._outwait(found)

    def _outwait(self, first: Found) -> Found | None:
        """Returns once the lease is free or has rested for LEASE. If it is renewed, its holder lives."""
        found, start, told = first, time.monotonic(), False
        while not _is_free(holder := _holder(found)) and time.monotonic() - start < LEASE:
            who = f"process {holder.get('pid')} on {holder.get('host')}"
            if found.data != first.data:
                raise InputError(
                    f"{self._owner}: another process is writing to it ({who}). Wait for that one or stop it; "
                    "reading is possible meanwhile."
                )
            if time.monotonic() - start > 2 * RENEWAL and not told:
                told = True
                logging.getLogger("raydiff").warning(
                    "The last writer of %s, %s, is silent. Taking over once it has been so for %.0f seconds.",
                    *(self._owner, who, LEASE),
                )
            time.sleep(RENEWAL / 4)
            if (again := self._bucket.get(self._key)) is None:
                return None
            found = again
        return found

    def _check_exclusion(self) -> None:
        """Some servers ignore conditions in silence, and would let two writers in."""
        with suppress(Conflict):
            self._bucket.put(self._key, _released(self._holder), "create")
            raise InputError(
                f"{self._owner}: this store ignores conditional writes, so a second writer could not be kept "
                "out. Upgrade the server, or write to a local path and copy the result there."
            )

    def _keep(self) -> None:
        while not self._ended.wait(RENEWAL):
            # An outage is for the writer's own requests to report.
            with self._renewing, suppress(RaydiffError):
                self._renew()

    def _renew(self) -> None:
        while not self._ended.is_set():
            try:
                return self._write(self._version)
            except Conflict:
                found = self._bucket.get(self._key)
            if found and _holder(found).get("token") == self._holder["token"]:
                self._version = found.version  # An attempt arrived, but its answer did not.
            else:
                self._ended.set()

    def _write(self, mode: Version | str) -> None:
        began = time.monotonic(), time.time()
        self._renewals += 1
        content = json.dumps(self._holder | {"renewals": self._renewals}).encode()
        self._version = self._bucket.put(self._key, content, mode)
        self._renewed = began

    def _is_fresh(self) -> bool:
        """The monotonic clock stands still while a machine sleeps, and the other one can be set back."""
        return max(time.monotonic() - self._renewed[0], time.time() - self._renewed[1]) < LEASE / 2


def _released(holder: dict[str, Any]) -> bytes:
    return json.dumps({"released": holder["token"]}).encode()


def _holder(found: Found) -> dict[str, Any]:
    try:
        return dict(json.loads(found.data))
    except (ValueError, TypeError):
        return {}


def _is_free(holder: dict[str, Any]) -> bool:
    """Whether it was released, or held by a process of this machine that has died."""
    if "released" in holder:
        return True
    if holder.get("machine") != _machine() or not isinstance(holder.get("pid"), int):
        return False
    try:
        return psutil.Process(holder["pid"]).status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def _machine() -> str:
    """Tells apart all places whose processes cannot see each other, even containers of the same name."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text() + os.readlink("/proc/self/ns/pid")
    except OSError:
        return f"{socket.gethostname()} {psutil.boot_time()}"
