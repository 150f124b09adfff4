"""Runs jobs on a pool, keeping every slot busy. A fit is one job, and a sweep one per cell.

A job is a generator. It yields a `Call` or a `Round`, and is resumed with the result or the error.
Jobs run in the driver, which is thus the only writer.
"""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from raydiff.cluster.interrupts import Interrupts
from raydiff.cluster.messages import WorkerLost
from raydiff.cluster.pools import Placement, PoolContext
from raydiff.cluster.slots import WorkerSlot
from raydiff.cluster.starting import ClusterError
from raydiff.cluster.tasks import Call, ChainHandle, Round, StartWorkers, Steps

MOST_LOSSES = 5


@dataclass(eq=False)
class Job:
    """`width` is the number of slots that the job can use at once."""

    steps: Steps
    width: int
    task: Call | Round | StartWorkers | None = None
    waiting: list[Call | ChainHandle] = field(default_factory=list)
    result: Any = None


def run_jobs(jobs: Iterable[Job], placement: Placement, say: Callable[[str], None]) -> None:
    """Ray starts only once a job needs it. Ctrl-C raises KeyboardInterrupt after every chain is saved."""
    with Interrupts() as interrupts, PoolContext(placement, interrupts, say) as context:
        Scheduler(context, interrupts, say).run(jobs)


class Scheduler:
    """An error that a job does not catch ends all of them."""

    def __init__(self, context: PoolContext, interrupts: Interrupts, say: Callable[[str], None]) -> None:
        self._context, self._interrupts, self._say = context, interrupts, say
        self._stopping = False
        self._active: list[Job] = []
        self._running: dict[WorkerSlot, tuple[Job, Call | ChainHandle]] = {}

    def run(self, jobs: Iterable[Job]) -> None:
        self._queue = deque(jobs)
        try:
            while self._queue and not self._active:
                self._admit()
            if self._active:
                self._pool = self._context.pool()
            while self._active or self._queue:
                self._step()
        finally:
            self._interrupts.deferred = False
            for job in self._active:
                job.steps.close()

    def _step(self) -> None:
        sampling = any(isinstance(task, ChainHandle) for _, task in self._running.values())
        if not self._interrupts.requested:
            self._pool.want(sum(job.width for job in [*self._active, *self._queue]))
            self._assign()
        elif not sampling:
            raise KeyboardInterrupt
        elif not self._stopping:
            self._stopping = True
            self._say("Saving the chains. Interrupt again to stop at once, at their last checkpoints.")
        self._interrupts.deferred = any(isinstance(task, ChainHandle) for _, task in self._running.values())
        touched = [self._receive(slot, outcome) for slot, outcome in self._pool.wait()]
        for job in dict.fromkeys(touched):
            if isinstance(job.task, Round):
                job.task.watch(job.task.handles, len(self._running) + len(self._pool.idle))
            busy = any(job is other for other, _ in self._running.values())
            if not (busy or job.waiting or self._interrupts.requested):
                self._interrupts.deferred = bool(self._running)
                self._resume(job)

    def _assign(self) -> None:
        """Older jobs go first, so that few are open at a time, and within a job the chain most behind."""
        while self._pool.idle:
            job = next((job for job in self._active if job.waiting), None)
            if job is None:
                if not self._queue:
                    return
                self._admit()
                continue
            task = min(job.waiting, key=lambda task: getattr(task, "iteration", 0))
            job.waiting.remove(task)
            held = (task, task.iteration) if isinstance(task, ChainHandle) else None
            self._submit(max(self._pool.idle, key=lambda slot: slot.chain == held), job, task)

    def _admit(self) -> None:
        self._active.append(self._queue.popleft())
        self._resume(self._active[-1])

    def _submit(self, slot: WorkerSlot, job: Job, task: Call | ChainHandle) -> None:
        self._running[slot] = job, task
        if isinstance(task, Call):
            self._pool.submit(slot, "call", task.function, task.arguments)
        else:
            stopping = self._interrupts.requested or job.result is not None
            self._pool.submit(slot, "advance", task.order(slot, stopping))

    def _receive(self, slot: WorkerSlot, outcome: Any) -> Job:
        job, task = self._running.pop(slot)
        if isinstance(task, ChainHandle) and not isinstance(outcome, Exception):
            try:
                task.receive(slot, outcome, len(self._running) + len(self._pool.idle))
            except Exception as error:
                outcome = error
        if isinstance(outcome, Exception):
            slot.posterior = None
            self._fail(job, task, outcome)
        elif isinstance(task, Call):
            job.result = outcome
        elif task.in_turn:
            self._submit(slot, job, task)
        elif task.iteration < task.until and job.result is None:
            job.waiting.append(task)
        return job

    def _fail(self, job: Job, task: Call | ChainHandle, error: Exception) -> None:
        """Try lost work again. Any other error is kept for the job, while its other chains checkpoint."""
        if isinstance(task, ChainHandle):
            task.fall_back()
        if job.result is not None:
            return
        if isinstance(error, WorkerLost):
            task.losses += 1
            if task.losses < MOST_LOSSES:
                self._say("A worker died. Another takes up its work from the last checkpoint.")
                job.waiting.append(task)
                return
            error = ClusterError(
                f"{MOST_LOSSES} workers in a row died on the same work: {error} If they ran out of memory, "
                "use larger nodes or --shards. All up to the last checkpoint is saved."
            )
        job.result, job.waiting = error, []

    def _resume(self, job: Job) -> None:
        """Hand the job its result, and go on until it needs a worker or ends."""
        while not job.waiting:
            result, job.result = job.result, None
            try:
                job.task = (
                    job.steps.throw(result) if isinstance(result, Exception) else job.steps.send(result)
                )
            except StopIteration:
                self._active.remove(job)
                return
            if isinstance(job.task, Round):
                job.waiting = [handle for handle in job.task.handles if handle.iteration < handle.until]
                job.task.watch(job.task.handles, 1)
            elif isinstance(job.task, StartWorkers):
                self._context.start()
            else:
                job.waiting = [job.task]
