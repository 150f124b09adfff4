"""Threads that use the store take turns, and give up their turn only while they wait for a disk or a server.

Left to themselves they would pass Python's global lock around at every system call, which costs more than the
calls do.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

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


def crowd() -> int:
    """How many threads are taking turns."""
    return len(_TAKING_PART)
