"""Runs jobs on a pool, keeping every slot busy. A fit is one job, and a sweep one per cell.

A job is a generator. It yields one of the things in `tasks.py`, and is resumed with the result or the error.
Jobs run in the driver, which is thus the only writer. With Ray, their checkpoints, and the steps of a
sweep's jobs, are errands: at most one for each job at a time, so a job's own code needs no locks.
"""

import heapq
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from raydiff.cluster.errands import THREADS, Errands, Then
from raydiff.cluster.interrupts import Interrupts
from raydiff.cluster.messages import WorkerLost
from raydiff.cluster.pools import Placement, PoolContext
from raydiff.cluster.slots import WorkerSlot
from raydiff.cluster.tasks import Ask, Call, ChainHandle, Round, SoloHandle, StartWorkers, Steps
from raydiff.errors import ClusterError
from raydiff.store.storage import StorageLostError

MOST_LOSSES = 5
# A look at the pool costs time for each slot, so a large pool's answers are collected in batches.
SHORTEST_PAUSE, PAUSE_PER_SLOT = 0.005, 1e-4  # seconds
LONGEST_WAIT = 0.2
SOLO_POOL = 200  # A smaller pool is easily fed, and does better by sharing out each job's chains.

Task = Call | ChainHandle | SoloHandle


@dataclass(eq=False)
class Job:
    """`width` is the number of slots that the job can use at once.

    Each of its tasks is `waiting` for a slot, `running` on one, or `unsaved`: done with its turn.
    """

    steps: Steps
    width: int
    task: Ask | None = None
    waiting: list[Task] = field(default_factory=list)
    running: int = 0
    unsaved: list[Any] = field(default_factory=list)
    on_errand: bool = False
    result: Any = None


@contextmanager
def scheduling(placement: Placement, say: Callable[[str], None]) -> Iterator[Callable[[Iterable[Job]], None]]:
    """A function that runs jobs to their end, on the same workers at each call.

    Ray starts only once a job needs it. Ctrl-C raises KeyboardInterrupt after every chain is saved.
    """
    with Interrupts() as interrupts, PoolContext(placement, interrupts, say) as context:
        yield lambda jobs: Scheduler(context, interrupts, say, placement.ray).run(jobs)


def run_jobs(jobs: Iterable[Job], placement: Placement, say: Callable[[str], None]) -> None:
    with scheduling(placement, say) as run:
        run(jobs)


class Scheduler:
    """An error that a job does not catch ends all of them."""

    def __init__(
        self, context: PoolContext, interrupts: Interrupts, say: Callable[[str], None], threaded: bool
    ) -> None:
        self._context, self._interrupts, self._say, self._threaded = context, interrupts, say, threaded
        self._stopping = self._steps_threaded = False
        self._errands = Errands()
        self._active: dict[Job, int] = {}  # in order of age
        self._ready: list[tuple[int, Job]] = []  # a heap of those that may have waiting tasks
        self._running: dict[WorkerSlot, tuple[Job, Task]] = {}
        self._unsafe = 0  # chains and solos that have made draws which are not yet stored, or are making them
        self._opening = 0  # jobs that have yet to ask for their first task
        self._next_look = 0.0

    def run(self, jobs: Iterable[Job]) -> None:
        self._queue = deque(enumerate(jobs))
        self._queued_width = sum(job.width for _, job in self._queue)
        self._jobs = len(self._queue)
        try:
            while self._queue and not self._active:
                self._admit()
            if self._active:
                self._pool = self._context.pool()
            # A lone job computes in its steps, where Ctrl-C must reach it.
            self._steps_threaded = self._threaded and self._jobs > 1
            while self._active or self._queue:
                self._step()
        finally:
            self._interrupts.deferred = False
            self._errands.close()
            for job in self._active:
                job.steps.close()

    @property
    def _slots(self) -> int:
        return len(self._running) + len(self._pool.idle)

    def _step(self) -> None:
        if not self._interrupts.requested:
            self._assign()
        elif not self._unsafe:
            raise KeyboardInterrupt
        elif not self._stopping:
            self._stopping = True
            self._say("Saving the chains. Interrupt again to stop at once, at their last checkpoints.")
        self._interrupts.deferred = bool(self._unsafe)
        # If the store is what holds the work up, taking in more would only fill the memory.
        if len(self._errands) >= THREADS:
            self._errands.collect(time.monotonic() + LONGEST_WAIT)
            return
        returned = self._threaded and self._errands.collect(self._next_look)
        if returned and (time.monotonic() < self._next_look or not self._active):
            return
        if not self._interrupts.requested:
            self._pool.want(self._queued_width + sum(job.width for job in self._active))
        # Only the pool is waited on, so not while anything else could move.
        patient = not (self._errands or (self._pool.idle and (self._ready or self._queue)))
        outcomes = self._pool.wait(LONGEST_WAIT if patient else 0)
        self._next_look = time.monotonic() + SHORTEST_PAUSE + PAUSE_PER_SLOT * self._slots
        for job in dict.fromkeys([self._receive(slot, outcome) for slot, outcome in outcomes]):
            self._move_on(job)

    def _assign(self) -> None:
        """Older jobs go first, so that few are open at a time, and within a job the chain most behind."""
        while idle := self._pool.idle:
            if self._ready and not self._ready[0][1].waiting:
                heapq.heappop(self._ready)
            elif self._ready:
                job = self._ready[0][1]
                task = min(job.waiting, key=lambda task: getattr(task, "iteration", 0))
                job.waiting.remove(task)
                last = task.slot if isinstance(task, ChainHandle) else None
                self._unsafe += not isinstance(task, Call)
                self._submit(last if last is not None and last in idle else idle[-1], job, task)
            elif self._queue and self._opening < len(idle) and len(self._errands) < 3 * THREADS:
                self._admit()
            else:
                return

    def _admit(self) -> None:
        age, job = self._queue.popleft()
        self._active[job] = age
        self._queued_width -= job.width
        self._opening += 1
        self._resume(job)

    def _submit(self, slot: WorkerSlot, job: Job, task: Task) -> None:
        slots, self._running[slot] = self._slots, (job, task)
        job.running += 1
        if isinstance(task, Call):
            self._pool.submit(slot, "call", task.function, task.arguments)
        else:
            stopping = self._interrupts.requested or job.result is not None
            method = "advance" if isinstance(task, ChainHandle) else "solo"
            self._pool.submit(slot, method, task.order(slot, slots, stopping))

    def _receive(self, slot: WorkerSlot, outcome: Any) -> Job:
        job, task = self._running.pop(slot)
        job.running -= 1
        if isinstance(outcome, Exception):
            slot.posterior = None
            self._fail(job, task, outcome)
        elif isinstance(task, Call):
            job.result = outcome
        else:
            task.receive(slot, outcome)
            if task.in_turn:
                self._submit(slot, job, task)
            else:
                job.unsaved.append(task)
        return job

    def _fail(self, job: Job, task: Task, error: Exception) -> None:
        """Try lost work again. Any other error is kept for the job, while its other chains checkpoint."""
        if not isinstance(task, Call):
            task.fall_back()
            self._unsafe -= 1
        if job.result is not None:
            return
        if isinstance(error, WorkerLost):
            if isinstance(task, SoloHandle):
                self._say("A worker died. Others take up its cell from the start.")
                return
            task.losses += 1
            if task.losses < MOST_LOSSES:
                self._say("A worker died. Another takes up its work from the last checkpoint.")
                self._enqueue(job, [task])
                return
            error = ClusterError(
                f"{MOST_LOSSES} workers in a row died on the same work: {error} If they ran out of memory, "
                "use larger nodes or --shards. All up to the last checkpoint is saved."
            )
        job.result, job.waiting = error, []

    def _enqueue(self, job: Job, tasks: Iterable[Task]) -> None:
        job.waiting.extend(tasks)
        if job.waiting:
            heapq.heappush(self._ready, (self._active[job], job))

    def _move_on(self, job: Job) -> None:
        """Store all of the job's chains that await it, in one go. With nothing left under way, resume it."""
        if job.on_errand:
            return
        if job.unsaved:
            handles, job.unsaved = job.unsaved, []
            self._send(job, partial(_saving, handles), partial(self._saved, job, handles), self._threaded)
            return
        if isinstance(job.task, Round):
            job.task.watch(job.task.handles, self._slots)
        if not (job.running or job.waiting or self._interrupts.requested):
            self._interrupts.deferred = bool(self._unsafe)
            self._resume(job)

    def _saved(self, job: Job, handles: list[Any], error: Exception | None) -> None:
        if error:
            for handle in handles:
                self._fail(job, handle, error)
        else:
            self._unsafe -= len(handles)
            if isinstance(job.task, SoloHandle):
                job.result = job.task.result
            elif job.result is None:
                self._enqueue(job, [handle for handle in handles if handle.iteration < handle.until])
        self._move_on(job)

    def _resume(self, job: Job) -> None:
        result, job.result = job.result, None
        self._send(
            job, partial(_next_task, job.steps, result), partial(self._asked, job), self._steps_threaded
        )

    def _asked(self, job: Job, task: Ask | None) -> None:
        self._opening -= job.task is None
        job.task = task
        if task is None:
            del self._active[job]
            return
        if isinstance(task, Round):
            self._enqueue(job, [handle for handle in task.handles if handle.iteration < handle.until])
            task.watch(task.handles, 1)
        elif isinstance(task, StartWorkers):
            self._context.start()
        elif isinstance(task, Call) or self._takes_solos():
            self._enqueue(job, [task])
        if not job.waiting:
            self._resume(job)

    def _takes_solos(self) -> bool:
        """Not if most slots would then be idle."""
        return self._steps_threaded and SOLO_POOL <= self._slots <= 2 * self._jobs

    def _send(self, job: Job, work: Callable[[], Any], then: Then, threaded: bool) -> None:
        def back(result: Any) -> None:
            job.on_errand = False
            then(result)

        job.on_errand = True
        if threaded:
            self._errands.start(work, back)
        else:
            back(work())


def _next_task(steps: Steps, result: Any) -> Ask | None:
    try:
        return steps.throw(result) if isinstance(result, Exception) else steps.send(result)
    except StopIteration:
        return None


def _saving(handles: list[Any]) -> Exception | None:
    """A failure is the job's own, unless no job can write any more."""
    try:
        handles[0].save(handles)
    except StorageLostError:
        raise
    except Exception as error:
        return error
    return None
