"""Threads that use the store take turns, and give up their turn only while they wait for a disk or a server.

Left to themselves they would pass Python's global lock around at every system call, which costs more than the
calls do. A thread that has the turn must never wait for a lock that is held across a request to the store,
since its holder will need the turn again. `holding` and `fetched` are the safe forms of such locks.
"""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cached_property
from typing import Any, TypeVar

T = TypeVar("T")

_TURN = threading.Lock()
_TAKING_PART: set[int] = set()
_HOLDER = threading.local()


@contextmanager
def taking_turns() -> Iterator[None]:
    _TAKING_PART.add(threading.get_ident())
    try:
        with _TURN:
            _HOLDER.has_turn = True
            yield
    finally:
        _HOLDER.has_turn = False
        _TAKING_PART.remove(threading.get_ident())


@contextmanager
def waiting() -> Iterator[None]:
    """Let another thread have the turn meanwhile, if this one has it."""
    if not getattr(_HOLDER, "has_turn", False):
        yield
        return
    _HOLDER.has_turn = False
    _TURN.release()
    try:
        yield
    finally:
        _TURN.acquire()
        _HOLDER.has_turn = True


@contextmanager
def holding(lock: AbstractContextManager[Any]) -> Iterator[None]:
    """Others have the turn until the lock is free."""
    with ExitStack() as stack:
        with waiting():
            stack.enter_context(lock)
        yield


class fetched(cached_property[T]):
    """A cached property that may read the store. In Python 3.11 the usual one locks all instances at once."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None:
            return self
        return vars(instance).setdefault(self.attrname, self.func(instance))


def crowd() -> int:
    """How many threads are taking turns."""
    return len(_TAKING_PART)
