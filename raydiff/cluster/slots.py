"""What the scheduler knows of workers: a pool hands out slots, each with one worker."""

from dataclasses import dataclass, field
from typing import Any, Protocol


@dataclass(eq=False)
class WorkerSlot:
    """A worker, and what the driver last left with it: a posterior, and a chain at some iteration.

    `versions` has those of the libraries in each of its processes, unless it is the driver's own.
    """

    worker: Any
    node: str = "driver"
    versions: list[dict[str, str]] = field(default_factory=list)
    posterior: object = None
    chain: object = None


class Pool(Protocol):
    idle: list[WorkerSlot]

    def want(self, slots: int) -> None:
        """Say how many slots there is work for. The pool grows or shrinks towards that."""

    def submit(self, slot: WorkerSlot, method: str, *arguments: Any) -> None:
        """Start a method of an idle slot's `Worker`."""

    def wait(self, seconds: float) -> list[tuple[WorkerSlot, Any]]:
        """The results or exceptions that are back within `seconds`. After `WorkerLost` the slot is gone."""
