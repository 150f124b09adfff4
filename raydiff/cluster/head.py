"""Whether a cluster's head answers. Ray itself waits a minute or more for a dead one, in silence."""

import os
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from raydiff.errors import HeadLostError

T = TypeVar("T")

# A head speaks gRPC, and so answers the opening of HTTP/2 with a frame of settings.
HTTP2_GREETING, HTTP2_SETTINGS = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", b"\x04"
# Misses are counted rather than timed, so that a driver that was suspended does not blame the head.
INTERVAL, MOST_MISSES = 3.0, 5


def silence(address: str, patience: float) -> str | None:
    """Why no head answers at HOST:PORT, or None if one does."""
    host, _, port = address.rpartition(":")
    try:
        with socket.create_connection((host.strip("[]"), int(port)), timeout=patience) as connection:
            if os.environ.get("RAY_USE_TLS", "0").lower() not in ("1", "true"):
                connection.sendall(HTTP2_GREETING)
                if connection.recv(9)[3:4] != HTTP2_SETTINGS:
                    return "another service has that port; a head's is usually 6379"
    except OSError as error:
        return error.strerror or str(error)
    return None


def in_background(function: Callable[[], T]) -> "Future[T]":
    """Unlike an executor's thread, this one does not hold up the program's exit if it never returns."""
    future = Future[T]()

    def work() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future


class HeadWatch:
    """Greets the head every few seconds, until it is closed or the head is `lost`.

    Without an address, as under Ray Client, the head is taken to be alive.
    """

    def __init__(self, address: str | None, say: Callable[[str], None]) -> None:
        self.misses = 0
        self.lost: HeadLostError | None = None
        self._closed = threading.Event()
        if address:
            in_background(lambda: self._watch(address, say))

    def call(self, function: Callable[[], T]) -> T:
        """For a call that needs the head: it ends by HeadLostError, or by a signal, where Ray would hang."""
        if not self.lost:
            future = in_background(function)
            while not (self.lost or wait([future], 0.1).done):
                pass
            if future.done() and not (self.lost and future.exception()):
                return future.result()
        assert self.lost
        raise self.lost

    def close(self) -> None:
        self._closed.set()

    def _watch(self, address: str, say: Callable[[str], None]) -> None:
        while not self._closed.is_set():
            due = time.monotonic() + INTERVAL
            cause = silence(address, INTERVAL)
            self.misses = self.misses + 1 if cause else 0
            if self.misses == 2 and not self._closed.is_set():
                say("The Ray head does not answer. Unless it does soon, the work will be saved and stopped.")
            if self.misses >= MOST_MISSES:
                self.lost = HeadLostError(
                    f"The Ray head at {address} has stopped answering ({cause}). All up to each chain's "
                    "last checkpoint is saved, and the same fit or sweep goes on from there, on any "
                    "cluster or on none."
                )
                return
            self._closed.wait(due - time.monotonic())
