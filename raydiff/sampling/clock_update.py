"""The update of a clock's parameters, which change the intervals' durations.

In standard form, an interval of duration D with K skeleton points contributes
N(Δx; D) · exp(−U D) · Dᴷ · Π (U − G(Xⱼ)). Each parameter takes Metropolis steps under that.
"""

import math

import numpy as np

from raydiff.model.clock.protocol import runs_forwards
from raydiff.numerics.arrays import Floats
from raydiff.numerics.streams import Randomness
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.skeleton.intervals import Arrays
from raydiff.sampling.state import Record, State, Tuning, probability
from raydiff.sampling.target import Target

SWEEPS = 2
ACCEPTANCE = 0.44  # the best for a random walk in one dimension
FIRST_STEP = 0.1  # of the prior's width


class ClockUpdate:
    """The clock's share of a chain's state: its `position`, and a step size for each coordinate."""

    def __init__(self, posterior: Posterior, target: Target) -> None:
        self._clock, self._series, self._target = posterior.model.clock, posterior.nodes, target
        self.block, self._tune = self._clock.block(), posterior.settings.tune
        self.position = self.block.position(posterior.plan.values)
        self._steps = np.full(self.block.size, FIRST_STEP)

    def values(self, positions: Floats) -> dict[str, Floats]:
        return self.block.values(positions)

    def tallied(self) -> dict[str, Floats]:
        """Anything along the series whose moments the chain should keep."""
        return {}

    def begin(self, state: State, random: Randomness) -> None:
        """Before the first iteration."""

    def steady(
        self, state: State, record: Record, tuning: Tuning, random: Randomness
    ) -> tuple[State, Record]:
        """Any further steps at the present durations, after the sampler's own."""
        return state, record

    def step(self, state: State, record: Record, random: Randomness) -> State:
        """After the sampler's own step, which gave `state` and `record`."""
        size, iteration = self.block.size, random.key[2]
        if not size:
            return state
        target, position, ceiling = self._target, state.position, record.ceiling
        gain = min(0.5, 8 / (iteration + 1)) * (iteration < self._tune)
        normals, uniforms = random.draw(SWEEPS * size, SWEEPS * size)
        current = self._log_density(target, position, ceiling, self.position)
        for move, (normal, uniform) in enumerate(zip(normals, uniforms, strict=True)):
            proposal = self.position.copy()
            proposal[move % size] += self._steps[move % size] * normal
            value = self._log_density(target, position, ceiling, proposal)
            acceptance = probability(value - current)
            if uniform <= acceptance:
                self.position, current = proposal, value
            self._steps[move % size] *= math.exp(gain * (acceptance - ACCEPTANCE))
        self.set()
        return state

    def set(self) -> None:
        """Give the target the durations of the present position."""
        if self.block.size:
            self._target.retime(
                self._durations(self._clock.retimed(self.block.values(self.position), self._series).times)
            )

    def state(self) -> Arrays:
        return {"position": self.position, "steps": self._steps} if self.block.size else {}

    def restore(self, state: Arrays) -> None:
        self.position, self._steps = state.get("position", self.position), state.get("steps", self._steps)

    @np.errstate(all="ignore")
    def _log_density(self, target: Target, position: Floats, ceiling: float, own: Floats) -> float:
        readings = self._clock.read(self.block.values(own), self._series.times)
        if not runs_forwards(self._series, readings):
            return -math.inf
        timing = target.retime(self._durations(readings))
        return (
            timing
            + target.evaluate([position], ceiling)[0].value
            + target.offset(ceiling)
            - float(own @ own) / 2
        )

    def _durations(self, readings: Floats) -> Floats:
        return np.where(self._series.linked, np.diff(readings), 0.0)
