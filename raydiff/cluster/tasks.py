"""What a job can ask of the scheduler: a function's call, a round of its chains, a solo, or workers soon."""

from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from time import perf_counter, thread_time
from typing import TYPE_CHECKING, Any

import numpy as np

from raydiff.cluster.orders import Batch, Order, SoloOrder, SoloReport, SoloStart, Switch
from raydiff.cluster.slots import WorkerSlot
from raydiff.store.creating import create_run
from raydiff.store.versions import installed
from raydiff.store.writing import Checkpoint, RunWriter

if TYPE_CHECKING:
    from raydiff.sampling.posterior import Posterior

# A chain reports after each batch, which is how stale the progress can be, and how long Ctrl-C waits. Both
# batches and turns grow with the pool, so that the driver gets about as many a second whatever its size.
BATCH_SECONDS, LONGEST_BATCH, BATCHES_A_SECOND = 0.5, 5.0, 200
SHORTEST_TURN, LONGEST_TURN, CHECKPOINTS_A_SECOND = 1.0, 30.0, 30
WORK_PER_SAVING = 50  # A chain works this many times as long as its last checkpoint took.
LONGEST_SOLO = 90.0  # A solo is stored only when it ends, so a kill can lose this much of it.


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
    slot: WorkerSlot | None = None  # where it last ran
    _unsaved: list[Batch] = field(default_factory=list)
    _versions: list[dict[str, str]] = field(default_factory=list)
    _worked: float = 0.0
    _saving: float = 0.0  # how long its last checkpoint took
    _driver_cost: float = 0.0  # and how much of the driver's processor time

    @classmethod
    def restored(cls, writer: RunWriter, posterior: "Posterior", index: int) -> "ChainHandle":
        saved = writer.restore(index)
        return cls(writer, posterior, index, saved.iteration, saved.state, saved.iteration)

    @property
    def in_turn(self) -> bool:
        return bool(self._unsaved) and self._unsaved[-1].state is None

    def order(self, slot: WorkerSlot, slots: int, stopping: bool = False) -> Order:
        switch = None
        if slot.chain != (self, self.iteration):
            switch = Switch(
                None if slot.posterior is self.posterior else self.posterior, self.index, self.state
            )
        slot.posterior, slot.chain = self.posterior, None
        seconds = _batch_seconds(slots)
        due = sum(batch.working for batch in self._unsaved) + seconds >= self._turn(slots)
        return Order(switch, self.until, 0 if stopping else seconds, due or stopping)

    def receive(self, slot: WorkerSlot, batch: Batch) -> None:
        if batch.pace:
            self.paces.append(batch.pace)
        self.iteration, self.slot, slot.chain = batch.iteration, slot, (self, batch.iteration)
        self._worked += batch.working
        self._unsaved.append(batch)
        self.nodes.add(slot.node)
        self._versions = slot.versions

    def fall_back(self) -> None:
        self.iteration, self._unsaved = self.saved, []

    @staticmethod
    def save(handles: list["ChainHandle"]) -> None:
        """End the turns of some chains of one run, with a single commit."""
        writer, began, used = handles[0].writer, perf_counter(), thread_time()
        for versions in (versions for handle in handles for versions in handle._versions):
            writer.note_versions("A worker", versions)
        writer.commit([handle._checkpoint() for handle in handles])
        for handle in handles:
            handle._settle(perf_counter() - began, (thread_time() - used) / len(handles))

    def _turn(self, slots: int) -> float:
        """A run of days need not save every second, and many workers must not queue for the one writer."""
        unhurried = min(max(self._worked / 20, slots / CHECKPOINTS_A_SECOND, SHORTEST_TURN), LONGEST_TURN)
        return max(unhurried, self._saving * WORK_PER_SAVING, self._driver_cost * 4 * slots)

    def _checkpoint(self) -> Checkpoint:
        state, parts = self._unsaved[-1].state, [part for batch in self._unsaved for part in batch.draws]
        assert state is not None
        draws = {name: np.concatenate([part[name] for part in parts]) for name in (parts[0] if parts else ())}
        return Checkpoint(
            self.index, self.iteration, state, draws, sum(one.sampling for one in self._unsaved)
        )

    def _settle(self, seconds: float, driver_cost: float) -> None:
        last = self._unsaved[-1]
        # One that sat out an outage of the store must not put off the next for hours.
        self._saving = min(last.saving + seconds, max(2 * self._saving, 1.0))
        self.saved, self.state, self._driver_cost = self.iteration, last.state, driver_cost
        self._unsaved, self.losses = [], 0


@dataclass(eq=False)
class Round:
    """Bring every chain to its `until`. `watch` is called as they go, with the number of slots at work."""

    handles: list[ChainHandle]
    watch: Callable[[list[ChainHandle], int], None]


@dataclass(eq=False)
class SoloHandle:
    """An offer to leave a job with a new run to one worker, which spares the driver nearly all its work.

    The scheduler takes it up only on a large pool. The job gets the result of the worker's steps; or None if
    they were not all taken, and it must go on from whatever run is in the store. `watch` is told the worker's
    node, and how far it has come.
    """

    start: SoloStart
    watch: Callable[[str, float], None]
    _report: SoloReport | None = None
    _worked: float = 0.0

    @property
    def in_turn(self) -> bool:
        return self._report is not None and self._report.files is None

    @property
    def result(self) -> Any:
        return self._report and self._report.result

    def order(self, slot: WorkerSlot, slots: int, stopping: bool = False) -> SoloOrder:
        slot.posterior = slot.chain = None
        # A worker with other libraries hands the job back untouched, since only the driver would note them.
        stopping = stopping or any(versions != installed() for versions in slot.versions)
        seconds = 0 if stopping else _batch_seconds(slots)
        last = stopping or self._worked + seconds >= LONGEST_SOLO
        return SoloOrder(None if self._report else self.start, seconds, last)

    def receive(self, slot: WorkerSlot, report: SoloReport) -> None:
        self._report, self._worked = report, self._worked + report.working
        self.watch(slot.node, report.share)

    def fall_back(self) -> None:
        self._report = None

    @staticmethod
    def save(handles: list["SoloHandle"]) -> None:
        for handle in handles:
            if handle._report and handle._report.files:
                create_run(handle.start.path, handle._report.files)
                handle._report.files.clear()


class StartWorkers:
    """Workers will be needed: let them start while the job goes on in the driver."""


Ask = Call | Round | SoloHandle | StartWorkers
Steps = Generator[Ask, Any, Any]


def perform(function: Callable[..., Any], arguments: tuple[Any, ...], delegate: bool) -> Steps:
    """A lone fit calls it in the driver, whose workers stay light. Among many, that would hold all up."""
    return (yield Call(function, arguments)) if delegate else function(*arguments)


def _batch_seconds(slots: int) -> float:
    return max(BATCH_SECONDS, min(slots / BATCHES_A_SECOND, LONGEST_BATCH))
