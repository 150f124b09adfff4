"""A worker that takes all the steps of a job by itself, with the run in its own memory."""

from time import perf_counter
from typing import Any

from raydiff.cluster.orders import SoloOrder, SoloReport, SoloStart
from raydiff.cluster.slots import WorkerSlot
from raydiff.cluster.tasks import Call, ChainHandle, Round
from raydiff.errors import RaydiffError
from raydiff.store.locating import standing_in
from raydiff.store.memory import Memory


class Solo:
    def __init__(self, worker: Any, start: SoloStart) -> None:
        self._worker, self._slot, self._memory = worker, WorkerSlot(worker), Memory(start.path)
        self._steps = start.function(*start.arguments)
        self._handles: list[ChainHandle] = []
        self._result: Any = None

    def advance(self, order: SoloOrder) -> SoloReport:
        began, ended, result = perf_counter(), order.last, None
        with standing_in(self._memory):
            try:
                while (left := began + order.seconds - perf_counter()) > 0:
                    self._step(left)
            except StopIteration as stop:
                ended, result = True, stop.value
            except RaydiffError:
                ended = True  # The job meets it again when it goes on in the driver, and reports it there.
            if ended:
                self._steps.close()
        share = sum(one.iteration / one.until / len(self._handles) for one in self._handles)
        return SoloReport(perf_counter() - began, share, self._memory.contents() if ended else None, result)

    def _step(self, seconds: float) -> None:
        for handle in self._handles:
            if handle.iteration < handle.until:
                order = handle.order(self._slot, 1)._replace(seconds=seconds, save=True)
                handle.receive(self._slot, self._worker.advance(order))
                return ChainHandle.save([handle])
        task, self._result = self._steps.send(self._result), None
        if isinstance(task, Call):
            self._result = self._worker.call(task.function, task.arguments)
        elif isinstance(task, Round):
            self._handles = task.handles
