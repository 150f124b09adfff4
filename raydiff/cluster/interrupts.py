"""Ctrl-C and SIGTERM: at once when nothing would be lost, and otherwise after a checkpoint."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Interrupts:
    """Within this context both signals raise KeyboardInterrupt, but only a second one while `deferred`."""

    def __init__(self) -> None:
        self.requested = self.deferred = False
        self._cause: Exception | None = None
        self._before: dict[int, Any] = {}

    def __enter__(self) -> "Interrupts":
        if threading.current_thread() is threading.main_thread():
            self._before = {
                name: signal.signal(name, self._handle) for name in (signal.SIGINT, signal.SIGTERM)
            }
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        for name, handler in self._before.items():
            if handler is not None:
                signal.signal(name, handler)
        if self._cause and isinstance(error, Exception | KeyboardInterrupt):
            raise self._cause from None
        # Compiled code and half-done imports turn a KeyboardInterrupt into errors of their own.
        if self.requested and isinstance(error, Exception):
            raise KeyboardInterrupt from None

    def stop(self, cause: Exception) -> None:
        """Ask for the orderly stop that a first signal asks for. The context then ends by raising `cause`."""
        self.requested, self._cause = True, cause

    @contextmanager
    def held_back(self) -> Iterator[None]:
        """For a short step that must not be cut: a first signal takes effect when it ends."""
        before, self.deferred = self.deferred, True
        try:
            yield
        finally:
            self.deferred = before
        if self.requested and not before:
            raise KeyboardInterrupt

    def _handle(self, *_: object) -> None:
        # The flag outlives an exception that compiled code swallows.
        again, self.requested = self.requested, True
        if again or not self.deferred:
            raise KeyboardInterrupt
