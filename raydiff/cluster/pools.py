"""Where work runs. A pool hands out seats; this one has a single seat, in the driver's own process."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, Protocol

from raydiff.cluster.starting import ray_session
from raydiff.cluster.threads import one_blas_thread
from raydiff.errors import InputError


@dataclass(eq=False)
class Seat:
    """A worker, and what the driver last left with it: a problem, and a chain at some iteration.

    `versions` has those of the libraries in each of its processes, unless it is the driver's own.
    """

    worker: Any
    node: str = "driver"
    versions: list[dict[str, str]] = field(default_factory=list)
    problem: object = None
    chain: object = None


class Pool(Protocol):
    idle: list[Seat]

    def want(self, seats: int) -> None:
        """Say how many seats there is work for. The pool grows or shrinks towards that."""

    def submit(self, seat: Seat, method: str, *arguments: Any) -> None:
        """Start a method of an idle seat's `Worker`."""

    def wait(self) -> list[tuple[Seat, Any]]:
        """What has come back within a moment: results or exceptions. After `WorkerLost` the seat is gone."""


class LocalPool:
    def __init__(self) -> None:
        from raydiff.cluster.worker import Worker

        self._seat = Seat(Worker())
        self.idle = [self._seat]

    def want(self, seats: int) -> None:
        pass

    def submit(self, seat: Seat, method: str, *arguments: Any) -> None:
        self.idle.remove(seat)
        self._work = getattr(seat.worker, method), arguments

    def wait(self) -> list[tuple[Seat, Any]]:
        if self.idle:
            return []
        self.idle.append(self._seat)
        method, arguments = self._work
        try:
            return [(self._seat, method(*arguments))]
        except Exception as error:
            return [(self._seat, error)]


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


class Site(ExitStack):
    """Makes the pool when it is first needed, and on leaving ends whatever was started for it."""

    def __init__(self, placement: Placement, say: Callable[[str], None]) -> None:
        super().__init__()
        self._placement, self._say = placement, say
        self._connect: Callable[[], bool] | None = None
        self._started = False

    def start(self) -> None:
        """Set a local Ray head starting in the background, if one will be needed.

        From here on the driver computes as a worker does, since it may make the pilot fit or the draws.
        """
        if self._started:
            return
        if self._placement.ray:
            self._connect = self.enter_context(ray_session(self._placement.address))
        self.enter_context(one_blas_thread())
        self._started = True

    def pool(self) -> Pool:
        self.start()
        if self._connect is None:
            return LocalPool()
        alone = self._connect()
        from raydiff.cluster.teams import RayPool

        pool = RayPool(int(self._placement.shards), alone, self._say)
        self.callback(pool.close)
        return pool
