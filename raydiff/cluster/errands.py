"""Work that only the driver can do, and that mostly waits on the store. Threads let the scheduler go on."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from queue import Empty, SimpleQueue
from typing import Any

from raydiff.store.outages import stop_waiting
from raydiff.store.turns import taking_turns

THREADS = 64

Then = Callable[[Any], None]


class Errands:
    """An errand's result goes to its `then`, and its error is raised, both in the scheduler's own thread."""

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(THREADS, "raydiff-errand")
        self._under_way: dict[Future[Any], Then] = {}
        self._ended: SimpleQueue[Future[Any]] = SimpleQueue()

    def __len__(self) -> int:
        return len(self._under_way)

    def start(self, work: Callable[[], Any], then: Then) -> None:
        future = self._threads.submit(taking_turns()(work))
        self._under_way[future] = then
        future.add_done_callback(self._ended.put)

    def collect(self, deadline: float) -> bool:
        """Deal with those that have ended, waiting for one until the monotonic `deadline`. Were there any?"""
        try:
            ended = [self._ended.get(timeout=max(deadline - time.monotonic(), 0))]
        except Empty:
            return False
        for future in ended + [self._ended.get() for _ in range(self._ended.qsize())]:
            self._under_way.pop(future)(future.result())
        return True

    def close(self) -> None:
        """Drop those that have not begun. The others end, but do not sit out an outage of the store."""
        begun = [future for future in self._under_way if not future.cancel()]
        while wait(begun, timeout=0.2).not_done:
            stop_waiting()
        self._threads.shutdown()
