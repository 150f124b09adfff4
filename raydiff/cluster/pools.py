"""Where work runs: in the driver's own process, or on Ray."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from raydiff.cluster.interrupts import Interrupts
from raydiff.cluster.slots import Pool, WorkerSlot
from raydiff.cluster.starting import ray_session
from raydiff.cluster.threads import one_blas_thread
from raydiff.errors import InputError


class LocalPool:
    def __init__(self) -> None:
        from raydiff.cluster.worker import Worker

        self._slot = WorkerSlot(Worker())
        self.idle = [self._slot]

    def want(self, slots: int) -> None:
        pass

    def submit(self, slot: WorkerSlot, method: str, *arguments: Any) -> None:
        self.idle.remove(slot)
        self._work = getattr(slot.worker, method), arguments

    def wait(self, seconds: float) -> list[tuple[WorkerSlot, Any]]:
        if self.idle:
            return []
        self.idle.append(self._slot)
        method, arguments = self._work
        try:
            return [(self._slot, method(*arguments))]
        except Exception as error:
            return [(self._slot, error)]


@dataclass(frozen=True)
class Placement:
    """Where work is done. None of this changes a draw."""

    ray: bool = True
    address: str | None = None
    shards: int = 1

    def __post_init__(self) -> None:
        if isinstance(self.shards, bool) or not isinstance(self.shards, Integral) or self.shards < 1:
            raise InputError(f"--shards cannot be {self.shards!r}. Give a whole number from 1.")
        if self.address and not self.ray:
            raise InputError("--address names a Ray cluster, and --no-ray uses none. Give only one of them.")


class PoolContext(ExitStack):
    """Makes the pool when it is first needed, and on leaving ends whatever was started for it."""

    def __init__(self, placement: Placement, interrupts: Interrupts, say: Callable[[str], None]) -> None:
        super().__init__()
        self._placement, self._interrupts, self._say = placement, interrupts, say
        self._connect: Callable[[], bool] | None = None
        self._started = False
        self._pool: Pool | None = None

    def start(self) -> None:
        """Set a local Ray head starting in the background, if one will be needed.

        From here on the driver computes as a worker does, since it may make the pilot fit or the draws.
        """
        if self._started:
            return
        if self._placement.ray:
            self._connect = self.enter_context(ray_session(self._placement.address))
        # Finding BLAS calls back from C, where Ctrl-C would print a traceback and then be lost.
        with self._interrupts.held_back():
            self.enter_context(one_blas_thread())
        self._started = True

    def pool(self) -> Pool:
        self._pool = self._pool or self._new_pool()
        return self._pool

    def _new_pool(self) -> Pool:
        self.start()
        if self._connect is None:
            return LocalPool()
        alone = self._connect()
        from raydiff.cluster.ray_pool import RayPool

        pool = RayPool(int(self._placement.shards), alone, self._say, self._interrupts.stop)
        self.callback(pool.close)
        return pool
