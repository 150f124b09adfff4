"""The update of the whole turns that a path on a circle makes between observations.

Given the nodes on the circle, and the skeleton's offsets from the chords, the intervals are independent. Each
takes a Metropolis step to one turn more or fewer.
"""

from dataclasses import replace

import numpy as np

from raydiff.data.angles import shortest_turns
from raydiff.diffusion.killing import PiecewisePolynomial, potential_at
from raydiff.numerics.compiling import compiled
from raydiff.numerics.streams import Randomness
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.skeleton.course_density import SURVIVAL
from raydiff.sampling.skeleton.intervals import Arrays
from raydiff.sampling.skeleton.probes import Probe, Request
from raydiff.sampling.state import State
from raydiff.sampling.target import Target

# Moves between two counts whose Gaussian terms differ by more are made in neither direction.
HOPELESS = 40.0


@compiled
def _rise(pieces: PiecewisePolynomial, turn: float) -> float:
    """Of the potential, over a whole turn."""
    return potential_at(pieces, turn)


class NoTurns:
    def step(self, state: State, ceiling: float, random: Randomness) -> State:
        """After the sampler's own step, whose skeleton is under this `ceiling`."""
        return state

    def state(self) -> Arrays:
        return {}

    def restore(self, state: Arrays) -> None:
        pass


class TurnUpdate(NoTurns):
    """The counts are those to add to the steps between values in one turn."""

    def __init__(self, posterior: Posterior, target: Target) -> None:
        series, self._target, self._turn = posterior.series, target, posterior.model.basis.turn
        reduced = replace(series, values=posterior.model.domain.forward(series.values))
        self.restore({"counts": shortest_turns(reduced).astype(np.int32)})

    def step(self, state: State, ceiling: float, random: Randomness) -> State:
        target, position, count = self._target, state.position, len(self._counts)
        (pieces, lamperti), course = target.tabulate(position), target.courses.at(position)[0]
        nodes = target.observations.place(lamperti, position[target.coordinates.dynamics :])[0]
        assert nodes is not None and course is not None
        sides, verdicts = random.draw(0, 2 * count)[1].reshape(2, -1)
        moves, durations = np.where(sides < 0.5, -1, 1), target.durations * course.paces
        with np.errstate(all="ignore"):
            gains = -moves * self._turn * (np.diff(nodes) + moves * self._turn / 2) / durations
        moves *= np.abs(gains) < HOPELESS
        if not moves.any():
            return state
        moved = nodes + self._turn * np.r_[0, np.cumsum(moves)]
        probes = [Probe(pieces, lamperti[:0], each, course) for each in (nodes, moved)]
        rows = target.backend.evaluate(Request(ceiling, probes)).course_gradients
        assert rows is not None
        before, after = rows[:, course.starts[:-1], SURVIVAL]
        moves *= np.log(verdicts) < gains + moves * _rise(pieces, self._turn) + after - before
        self.restore({"counts": (self._counts + moves).astype(np.int32)})
        return state._replace(
            position=target.holding(position, nodes + self._turn * np.r_[0, np.cumsum(moves)])
        )

    def state(self) -> Arrays:
        return {"counts": self._counts}

    def restore(self, state: Arrays) -> None:
        self._counts = state["counts"]
        self._target.observations.shifts = self._turn * np.r_[0.0, np.cumsum(self._counts)]
