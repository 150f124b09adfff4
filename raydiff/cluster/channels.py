"""How a coordinator calls a shard: through a private Unix socket if they share a machine, or else Ray.

An iteration makes four or five round trips, and one through Ray takes milliseconds.
"""

import os
import select
import socket
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from multiprocessing.connection import Connection
from typing import Any

import ray
from ray.exceptions import RayError

from raydiff.cluster.messages import WorkerLost, answer, pack, unpack

VIGIL = 0.02  # seconds


def fetch(reference: ray.ObjectRef) -> Any:
    try:
        return ray.get(reference)
    except RayError as error:
        raise WorkerLost(str(error).strip().splitlines()[-1]) from None


def _read(line: Connection) -> bytes:
    """Stay awake for a while. A sleeper tends to be woken on the sender's core, and must then wait for it."""
    until = time.perf_counter() + VIGIL
    while not line.poll() and time.perf_counter() < until:
        if sys.platform != "win32":
            os.sched_yield()
    return line.recv_bytes()


def attend(target: Any, path: str) -> None:
    """Answer the coordinator at `path` until it is gone. On another machine there is no such path."""
    if sys.platform == "win32":
        return
    with suppress(OSError, EOFError), socket.socket(socket.AF_UNIX) as plug:
        plug.connect(path)
        with Connection(plug.detach()) as line:
            while True:
                line.send_bytes(answer(target, _read(line)))


class Channel:
    """Starts a method of the shard, and returns a function that waits for its result."""

    def __init__(self, actor: Any) -> None:
        self._actor, self._awaited = actor, False

    @cached_property
    def _line(self) -> Connection | None:
        """Opened on first use, since an actor that attends answers nobody else, not even a greeting."""
        if sys.platform == "win32":
            return None
        # A socket's path must be short. The folder admits this user alone, and goes once the line is open.
        with (
            suppress(OSError),
            tempfile.TemporaryDirectory(prefix="raydiff-", dir="/tmp") as folder,
            socket.socket(socket.AF_UNIX) as listener,
        ):
            listener.bind(f"{folder}/shard")
            listener.listen()
            attending = self._actor.attend.remote(f"{folder}/shard")
            while not ray.wait([attending], timeout=0)[0]:
                if select.select([listener], [], [], 0.05)[0]:
                    return Connection(listener.accept()[0].detach())
        return None

    def __call__(self, method: str, *arguments: Any) -> Callable[[], Any]:
        message, line = pack((method, arguments)), self._line
        if line is None:
            reference = self._actor.answer.remote(message)
            return lambda: unpack(fetch(reference))
        if self._awaited:  # An error elsewhere left the last answer unread.
            self._receive(line)
        with suppress(OSError):  # A dead shard shows when its answer is read.
            line.send_bytes(message)
        self._awaited = True
        return lambda: unpack(self._receive(line))

    def _receive(self, line: Connection) -> bytes:
        self._awaited = False
        try:
            return _read(line)
        except (OSError, EOFError):
            raise WorkerLost("A shard's process ended.") from None
