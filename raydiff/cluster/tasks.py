"""What a job can ask of the scheduler: one call of a function, a round of its chains, or workers soon."""

from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from raydiff.cluster.orders import Batch, Order, Switch
from raydiff.cluster.slots import WorkerSlot
from raydiff.store.writing import RunWriter

if TYPE_CHECKING:
    from raydiff.sampling.posterior import Posterior

BATCH_SECONDS = 0.5  # How stale the progress can be, and how long Ctrl-C waits.
WORK_PER_SAVING = 50  # A chain works this many times as long as its last checkpoint took.
SHORTEST_TURN, LONGEST_TURN = 1.0, 30.0


@dataclass(eq=False)
class Call:
    """`function(*arguments)`, on any worker."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    losses: int = 0


@dataclass(eq=False)
class ChainHandle:
    """The driver's side of one chain: its last checkpoint, and the draws that have come in since.

    A chain keeps its worker for a turn, which is some batches followed by a checkpoint.
    """

    writer: RunWriter
    posterior: "Posterior"
    index: int
    saved: int
    state: bytes | None
    iteration: int
    until: int = 0
    losses: int = 0
    paces: deque[float] = field(default_factory=lambda: deque(maxlen=9))  # recent seconds per iteration
    nodes: set[str] = field(default_factory=set)
    _unsaved: list[Batch] = field(default_factory=list)
    _worked: float = 0.0
    _turn: float = SHORTEST_TURN

    @classmethod
    def restored(cls, writer: RunWriter, posterior: "Posterior", index: int) -> "ChainHandle":
        saved = writer.restore(index)
        return cls(writer, posterior, index, saved.iteration, saved.state, saved.iteration)

    @property
    def in_turn(self) -> bool:
        return bool(self._unsaved)

    def order(self, slot: WorkerSlot, stopping: bool = False) -> Order:
        switch = None
        if slot.chain != (self, self.iteration):
            switch = Switch(
                None if slot.posterior is self.posterior else self.posterior, self.index, self.state
            )
        slot.posterior, slot.chain = self.posterior, None
        due = sum(batch.working for batch in self._unsaved) + BATCH_SECONDS >= self._turn
        return Order(switch, self.until, 0 if stopping else BATCH_SECONDS, due or stopping)

    def receive(self, slot: WorkerSlot, batch: Batch, slots: int) -> None:
        if batch.pace:
            self.paces.append(batch.pace)
        self.iteration, slot.chain = batch.iteration, (self, batch.iteration)
        self._worked += batch.working
        self._unsaved.append(batch)
        self.nodes.add(slot.node)
        for versions in slot.versions:
            self.writer.note_versions("A worker", versions)
        if batch.state is not None:
            start = perf_counter()
            self._checkpoint(batch.state)
            cost = batch.saving + perf_counter() - start
            # Many workers must not queue for the one writer, and a run of days need not save every second.
            unhurried = min(max(self._worked / 20, SHORTEST_TURN), LONGEST_TURN)
            self._turn = max(unhurried, cost * max(WORK_PER_SAVING, 4 * slots))

    def fall_back(self) -> None:
        self.iteration, self._unsaved = self.saved, []

    def _checkpoint(self, state: bytes) -> None:
        parts = [part for batch in self._unsaved for part in batch.draws]
        draws = {name: np.concatenate([part[name] for part in parts]) for name in (parts[0] if parts else ())}
        seconds = sum(batch.sampling for batch in self._unsaved)
        self.writer.commit(self.index, self.iteration, state, draws, seconds)
        self.saved, self.state, self._unsaved, self.losses = self.iteration, state, [], 0


@dataclass(eq=False)
class Round:
    """Bring every chain to its `until`. `watch` is called as they go, with the number of slots at work."""

    handles: list[ChainHandle]
    watch: Callable[[list[ChainHandle], int], None]


class StartWorkers:
    """Workers will be needed: let them start while the job goes on in the driver."""


Steps = Generator[Call | Round | StartWorkers, Any, Any]


def perform(function: Callable[..., Any], arguments: tuple[Any, ...], delegate: bool) -> Steps:
    """A lone fit calls it in the driver, whose workers stay light. Among many, that would hold all up."""
    return (yield Call(function, arguments)) if delegate else function(*arguments)
