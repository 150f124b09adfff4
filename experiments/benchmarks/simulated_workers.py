"""Workers that compute nothing: they replay one real cell, and sleep for as long as a slow one would take.

Only Ray's actors are replaced, by one actor that answers for all of them. The driver's scheduler, its pool,
Ray's messages and the store are the real ones. It also works with the first release, for comparison.
"""

import asyncio
import itertools
import pickle
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from typing import Any
from unittest.mock import patch

import numpy as np

from raydiff.cluster import actors
from raydiff.cluster.messages import pack
from raydiff.cluster.orders import Batch, Order
from raydiff.cluster.starting import ray_session
from raydiff.cluster.worker import Worker

CALLS_SHARE = 1 / 15  # of a cell's time is in its pilot, diagnostics, checks and score; the rest is sampling
SOLO_LENGTHS = np.linspace(2 / 3, 4 / 3, 100)  # over the mean, since real cells do not all end together


class Replay:
    """The actor. Until `replay` is called it really computes, and records what it answers."""

    def __init__(self) -> None:
        self._real: dict[int, Worker] = defaultdict(Worker)
        self._answers: dict[tuple[str, int], bytes] = {}
        self._batches: dict[int, list[Batch]] = defaultdict(list)
        self._chains: dict[int, int] = {}
        self._iterations: dict[int, int] = {}
        self._lengths = itertools.cycle(np.random.default_rng(0).permutation(SOLO_LENGTHS))
        self._left: dict[int, float] = {}
        self._spans: list[tuple[float, float, bool]] = []
        self._pace = 0.0

    async def greet(self, room: bool) -> None:
        """A worker for which the cluster has no room never starts."""
        if not room:
            await asyncio.Event().wait()

    async def replay(self, cell_seconds: float) -> list[int]:
        """Returns each recorded chain's number of draws."""
        self._cell_seconds, self._draws = cell_seconds, {}
        for chain, batches in self._batches.items():
            parts = [part for batch in batches for part in batch.draws]
            self._draws[chain] = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        self._tune = self._batches[0][-1].iteration - len(self._draws[0]["lp"])
        iterations = sum(batches[-1].iteration for batches in self._batches.values())
        self._pace = cell_seconds * (1 - CALLS_SHARE) / iterations
        self._call_seconds = cell_seconds * CALLS_SHARE / len(self._answers)
        return [len(draws["lp"]) for draws in self._draws.values()]

    async def spans(self) -> list[tuple[float, float, bool]]:
        """When each piece of simulated work began and ended, and whether it was a cell's first."""
        return self._spans

    async def answer(self, worker: int, message: bytes) -> bytes:
        began = time.time()
        method, arguments = pickle.loads(message)
        if method == "solo":
            (order,) = arguments
            if not self._pace:
                report = self._real[worker].solo(order)
                self._solo, self._solo_ended = report._replace(files=None, result=None), pack(report)
                return self._solo_ended
            first = order.start is not None
            left = self._cell_seconds * next(self._lengths) if first else self._left[worker]
            seconds = min(order.seconds, left)
            self._left[worker] = left - seconds
            assert seconds == left or not order.last, "only whole solos are replayed"
            answer = self._solo_ended if seconds == left else pack(self._solo._replace(working=seconds))
        elif method == "call":
            # The diagnostics of successive rounds are told apart by the amount of draws sent.
            key = arguments[0].__name__, len(message) // 20_000
            if not self._pace:
                return self._answers.setdefault(key, pack(self._real[worker].call(*arguments)))
            answer, seconds, first = self._answers[key], self._call_seconds, key == next(iter(self._answers))
        else:
            (order,) = arguments
            if order.switch:
                self._chains[worker] = order.switch.chain
            if not self._pace:
                self._batches[self._chains[worker]].append(batch := self._real[worker].advance(order))
                return pack(batch)
            batch = self._advance(worker, order)
            answer, seconds, first = pack(batch), batch.working, False
        await asyncio.sleep(began + seconds - time.time())
        self._spans.append((began, began + seconds, first))
        return answer

    def _advance(self, worker: int, order: Order) -> Batch:
        if order.switch:
            self._iterations[worker] = _iteration_of(order.switch.state)
        chain, start = self._chains[worker], self._iterations[worker]
        stop = self._iterations[worker] = min(start + int(np.ceil(order.seconds / self._pace)), order.until)
        kept = slice(max(start - self._tune, 0), max(stop - self._tune, 0))
        draws = [{name: values[kept] for name, values in self._draws[chain].items()}] * (
            kept.stop > kept.start
        )
        state = _stamped(self._batches[chain][-1].state, stop) if order.save or stop == order.until else None
        working, sampling = (stop - start) * self._pace, (kept.stop - kept.start) * self._pace
        return Batch(stop, draws, state, working, sampling, 0.0, self._pace)


def _stamped(state: Any, iteration: int) -> Any:
    """A recorded state, marked as that of `iteration`. The first release sends it as arrays."""
    return state + iteration.to_bytes(8) if isinstance(state, bytes) else state | {"iteration": iteration}


def _iteration_of(state: Any) -> int:
    if state is None:
        return 0
    return int.from_bytes(state[-8:]) if isinstance(state, bytes) else int(state["iteration"])


@contextmanager
def simulated_cluster(cores: int) -> Iterator[Any]:
    """Within it, Ray seems to have that many cores. Yields the `Replay` actor."""
    with ray_session("local") as connect:
        connect()
        import ray

        options = {"num_cpus": 1, "enable_task_events": False, "max_concurrency": 10 * cores + 100}
        replay = ray.remote(**options)(Replay).remote()
        free = list(range(cores))

        class Team:
            def __init__(self, size: int) -> None:
                self._number = free.pop() if free else None
                self.greetings = [replay.greet.remote(self._number is not None)]

            def check(self) -> Any:
                if not hasattr(actors, "Member"):
                    return "simulated"
                return [
                    actors.Member(
                        "simulated", "simulated", import_module("raydiff.store.versions").installed()
                    )
                ]

            def send(self, method: str, *arguments: Any) -> Any:
                return replay.answer.remote(self._number, pack((method, arguments)))

            def end(self) -> None:
                free.extend([self._number] * (self._number is not None))

        pool = (
            "raydiff.cluster.ray_pool" if find_spec("raydiff.cluster.ray_pool") else "raydiff.cluster.teams"
        )
        with patch(f"{pool}.Team", Team), patch("ray.cluster_resources", lambda: {"CPU": cores}):
            yield replay
