"""What a worker does, in the driver's process or in an actor: advance one chain at a time."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

from raydiff.cluster.code_version import compiling_alone
from raydiff.cluster.orders import Batch, Order, SoloOrder, SoloReport, Switch
from raydiff.cluster.shards import Coordinator, Shard
from raydiff.cluster.solos import Solo
from raydiff.sampling.chain import Chain
from raydiff.sampling.posterior import Posterior
from raydiff.store.checkpoints import State, pack_state, unpack_state


class Worker:
    """With `shards`, the worker is their coordinator and serves one share of the intervals itself."""

    posterior: Posterior
    chain: Chain
    _solo: Solo

    def __init__(self, shards: list[Shard] | None = None) -> None:
        self._coordinator = Coordinator(shards) if shards else None
        self._warm = False

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        with compiling_alone():
            return function(*arguments)

    def advance(self, order: Order) -> Batch:
        with compiling_alone():
            if order.switch:
                self._switch(order.switch)
            began = self.chain.iteration
            draws, working, sampling = self._iterate(order.until, order.seconds)
        # A worker's first batch also loads the kernels, so it says nothing of the pace.
        made = self.chain.iteration - began
        pace = working / made if made and self._warm else None
        self._warm = True
        start = perf_counter()
        state = None
        if order.save or self.chain.iteration == order.until:
            state = pack_state(self.chain.iteration, self.chain.state())
        return Batch(self.chain.iteration, draws, state, working, sampling, perf_counter() - start, pace)

    def solo(self, order: SoloOrder) -> SoloReport:
        if order.start:
            self._solo = Solo(self, order.start)
        report = self._solo.advance(order)
        if report.files is not None:
            del self._solo
        return report

    def _switch(self, switch: Switch) -> None:
        if switch.posterior is not None:
            self.posterior = switch.posterior
        if self._coordinator:
            self._coordinator.reset(self.posterior.layout)
        self.chain = Chain(self.posterior, switch.chain, self._coordinator)
        if switch.state is not None:
            self.chain.restore(unpack_state(switch.state)[1])

    def _iterate(self, until: int, seconds: float) -> tuple[list[State], float, float]:
        chain, tune = self.chain, self.posterior.settings.tune
        draws, working, sampling, count = [], 0.0, 0.0, 1
        while chain.iteration < until and working < seconds:
            warming = chain.iteration < tune
            count = min(count, (tune if warming else until) - chain.iteration)
            start = perf_counter()
            made = chain.advance(count)
            elapsed = perf_counter() - start
            working += elapsed
            if not warming:
                draws.append(made)
                sampling += elapsed
            # Calls grow while they are short, so that the clock is read often enough and no more.
            count = count * 2 if elapsed < seconds / 16 else max(count // 2, 1)
        return draws, working, sampling
