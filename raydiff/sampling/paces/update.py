"""The update of a random clock.

Given its levels, σ and the clock's parameters could hardly move. So they take a step of Hamiltonian Monte
Carlo with the levels summed out, on a skeleton of its own, and then the levels are drawn afresh.
"""

import numpy as np

from raydiff.model.clock.levels import LOWEST_SPELL, UNIT_LEVEL
from raydiff.model.clock.protocol import AVERAGE_PACE
from raydiff.model.prior.gaussian import continued
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.streams import Randomness
from raydiff.sampling import hmc, warmup
from raydiff.sampling.paces.target import PacedTarget
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.skeleton.intervals import Arrays
from raydiff.sampling.state import Record, State, Tuning, pack, unpack
from raydiff.sampling.target import Target
from raydiff.sampling.warmup import Progress

# An interval's usual room, in standard deviations of its log pace above their mean. More costs points, and
# less pins the pace.
ROOM = 3.25
# A room that would pass this logarithm is cut to it, or to the lesser number of standard deviations.
WIDE, LEAST_ROOM = 2.7, 2.25
BELOW = 2.0  # standard deviations that its window reaches down, at least
# Now and then the steps are this much shorter, which frees a chain from where the curvature is higher.
CAUTION, CAUTIOUS_TURN, CAUTIOUS_EVERY = 0.35, 0.8, 4
# In warm-up, the most that a clock's coordinate moves at once. A leap from a poor start can end in a lesser
# mode.
STRIDE = 0.4
# The sampler's own step is cheap beside this one, so it is made again, with these shares of its size and
# turn.
REPEATS = ((0.4, 0.8), (0.15, 0.5))
SCALES_EVERY = 2  # iterations; the sampler's own step moves them in each
NO_CEILING = 1e-200


class LevelUpdate:
    """`position` holds the clock's coordinates and then the average pace. `drawn` has spells and levels.

    `summed` is the target with those summed out.
    """

    def __init__(self, posterior: Posterior, target: Target) -> None:
        self._outer, self.summed = target, PacedTarget(posterior, target.backend)
        self._settings = posterior.settings
        self._dynamics, self.block = posterior.coordinates.dynamics, posterior.model.clock.block()
        self.own = self.block.position(posterior.plan.values)
        self.prior = continued(posterior.prior, self._dynamics, self.own)
        count, size = len(self.summed.gaps), len(self.prior.centre)
        self.drawn: Integers = np.full((count, 2), [UNIT_LEVEL - LOWEST_SPELL, UNIT_LEVEL], np.int8)
        self.moments = np.zeros((2, count))  # of each log pace and its square, as warm-up saw them
        self.tuning = Tuning(np.eye(size), self.prior.centre, 1.0, np.zeros(1), np.eye(1))
        self._progress = Progress.fresh(size, len(posterior.penalties))
        self._values, self._between = posterior.nodes.values, posterior.model.measurement.between_observations
        # With a latent path they would cost too much.
        self.repeats = () if target.observations.latent else REPEATS
        self._outer_prior = posterior.prior
        self._on_circle = bool(posterior.model.basis.turn)
        self.summed.hold(self._values, target.observations.shifts)

    @property
    def position(self) -> Floats:
        return np.r_[self.own, self.summed.base(self.own) * self._average()]

    def values(self, positions: Floats) -> dict[str, Floats]:
        return self.block.values(positions[..., :-1]) | {AVERAGE_PACE: positions[..., -1]}

    def tallied(self) -> dict[str, Floats]:
        """For each interval: the pace over the record's average, and the logarithms that make it up."""
        paces, spells = (
            self._between(self._paces()),
            self._between(self.summed.grid.logs[self.drawn[:, 0] + LOWEST_SPELL]),
        )
        logs, average = np.log(paces), self._average()
        bursts = (logs - spells).round(12)
        return {"pace": np.array([paces / average, logs - np.log(average), spells - np.log(average), bursts])}

    def begin(self, state: State, random: Randomness) -> None:
        """The first levels and rooms come from the steps alone, as if there were no drift."""
        random, inner = random.aside(1), self.summed
        position = self._joined(state, self._outer.evaluate([state.position], 1.0)[0].latent_values).position
        inner.pace(
            self.own,
            self.drawn[:, 1],
            np.full(self.moments.shape, inner.grid.logs[-1]),
            np.ones(len(self.drawn)),
        )
        for count in range(1, 9):
            self._draw(position, NO_CEILING, random)
            self._learn(1 / count)
        self.pace(self.own, random)
        start = State(position, state.log_scales)
        scattered, self.tuning = warmup.begin(inner, self.prior, start, self._settings, random)
        self._move(scattered.position, True)
        self.set()

    def steady(
        self, state: State, record: Record, tuning: Tuning, random: Randomness
    ) -> tuple[State, Record]:
        for number, (size, turn) in enumerate(self.repeats, 3):
            shorter, aside = tuning._replace(steps=size * tuning.steps), random.aside(number)
            state, record = hmc.step(
                self._outer, self._outer_prior, state, shorter, aside, turn * hmc.TURN, False
            )
        return state, record

    def step(self, state: State, record: Record, random: Randomness) -> State:
        random, inner, iteration = random.aside(2), self.summed, random.key[2]
        self.pace(self.own, random)
        joined, tuning, turn = self._joined(state, record.latent_values), self.tuning, hmc.TURN
        if iteration >= self._settings.tune and iteration % CAUTIOUS_EVERY == 1:
            tuning, turn = tuning._replace(steps=CAUTION * tuning.steps), CAUTIOUS_TURN * turn
        joined, made = hmc.step(
            inner, self.prior, joined, tuning, random, turn, iteration % SCALES_EVERY == 0
        )
        self._draw(joined.position, made.ceiling, random)
        if iteration < self._settings.tune:
            self._learn(max(2 / (iteration + 12), 0.02))
            self.pace(joined.position[self._dynamics :], random)
            joined, self.tuning, self._progress = warmup.adapt(
                inner, self.prior, (joined, self.tuning, self._progress), made, self._settings, random.key
            )
        self._move(joined.position, iteration < self._settings.tune)
        self.set()
        position = np.r_[joined.position[: self._dynamics], state.position[self._dynamics :]]
        return State(self._outer.holding(position, inner.nodes(position)), joined.log_scales)

    def pace(self, own: Floats, random: Randomness) -> None:
        """Give `summed` the present levels, and new rooms."""
        means, count = self.moments[0], len(self.drawn)
        variances = np.maximum(self.moments[1] - means**2, 0.0)
        spreads = np.sqrt((variances + variances.mean()) / 2)
        usual = means + np.array([-BELOW * spreads, np.clip(WIDE, LEAST_ROOM * spreads, ROOM * spreads)])
        self.summed.pace(own, self.drawn[:, 1], usual, random.draw(0, count)[1])

    def set(self) -> None:
        self._outer.retime(self.summed.gaps * self._paces() * self.summed.speed(self.own))

    def state(self) -> Arrays:
        arrays: Arrays = {"position": self.own, "drawn": self.drawn, "moments": self.moments}
        return arrays | pack("tuning", self.tuning._asdict()) | pack("progress", self._progress._asdict())

    def restore(self, state: Arrays) -> None:
        self.own, self.drawn, self.moments = state["position"], state["drawn"], state["moments"]
        self.tuning, self._progress = Tuning(**unpack("tuning", state)), Progress(**unpack("progress", state))

    def _paces(self) -> Floats:
        return self.summed.grid.paces[self.drawn[:, 1]]

    def _average(self) -> float:
        return float(np.sum(self.summed.gaps * self._paces()) / self.summed.gaps.sum())

    def _move(self, position: Floats, warming: bool) -> None:
        moved = position[self._dynamics :]
        self.own = moved.clip(self.own - STRIDE, self.own + STRIDE) if warming else moved

    def _joined(self, state: State, latent_values: Floats | None) -> State:
        if latent_values is not None or self._on_circle:
            self.summed.hold(
                self._values if latent_values is None else latent_values, self._outer.observations.shifts
            )
        return State(np.r_[state.position[: self._dynamics], self.own], state.log_scales)

    def _draw(self, position: Floats, ceiling: float, random: Randomness) -> None:
        self.drawn = self.summed.draw(position, ceiling, random.draw(0, self.drawn.size)[1].reshape(-1, 2))

    def _learn(self, gain: float) -> None:
        logs = self.summed.grid.logs[self.drawn[:, 1]]
        self.moments = self.moments + gain * (np.array([logs, logs**2]) - self.moments)
