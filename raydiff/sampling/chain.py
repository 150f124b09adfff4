"""One chain: the loop around a step, and the state from which it goes on."""

from collections.abc import Callable
from typing import Any

import numpy as np

from raydiff.numerics.arrays import Floats
from raydiff.numerics.streams import Randomness
from raydiff.sampling import warmup
from raydiff.sampling.clock_update import ClockUpdate
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.samplers import SAMPLERS
from raydiff.sampling.skeleton.intervals import Arrays, SkeletonBackend
from raydiff.sampling.state import STATISTICS, Record, State, Tuning, pack, unpack
from raydiff.sampling.tallies import LATENT, Tallies
from raydiff.sampling.target import Target
from raydiff.sampling.turns import NoTurns, TurnUpdate
from raydiff.sampling.warmup import Progress

Watch = Callable[["Chain"], None]  # called after each iteration


def clock_update(posterior: Posterior, target: Target) -> Any:
    """The update that the model's clock asks for. Both kinds have the same methods."""
    if posterior.model.clock.update == "readings":
        return ClockUpdate(posterior, target)
    from raydiff.sampling.paces.update import LevelUpdate  # only a fit that uses it compiles it

    return LevelUpdate(posterior, target)


class Chain:
    """Its draws depend on the posterior and its index alone, however its work is cut up or shared out."""

    def __init__(
        self,
        posterior: Posterior,
        index: int,
        intervals: SkeletonBackend | None = None,
        watch: Watch | None = None,
    ) -> None:
        self.posterior, self.index, self.iteration, self._watch = posterior, index, 0, watch
        self.target = posterior.target(intervals)
        size, latent = posterior.coordinates.size, self.target.observations.latent
        self.turns = TurnUpdate(posterior, self.target) if posterior.model.basis.turn else NoTurns()
        self.clock = clock_update(posterior, self.target)
        self.clock.set()
        log_scales = np.array(posterior.plan.log_roughness) if posterior.plan.log_roughness.size else None
        self.current = State(
            np.r_[posterior.prior.centre, np.zeros(latent)],
            np.zeros(len(posterior.penalties)) if log_scales is None else log_scales,
        )
        self.tuning = Tuning(
            np.eye(size), posterior.prior.centre, posterior.plan.ceiling, np.zeros(1), np.eye(1)
        )
        self._progress = Progress.fresh(size, len(posterior.penalties))
        self.tallies = Tallies()

    @property
    def position(self) -> Floats:
        """The coordinates of every parameter: those that the sampler moves, then the clock's."""
        return np.concatenate([self.current.position[: self.posterior.coordinates.size], self.clock.position])

    def values(self, positions: Floats) -> dict[str, Floats]:
        size = self.posterior.coordinates.size
        own = self.posterior.coordinates.values(positions[..., :size])
        return own | self.clock.values(positions[..., size:])

    def step(self) -> Record:
        settings, prior = self.posterior.settings, self.posterior.prior
        random = Randomness(settings.seed, self.index, self.iteration)
        if self.iteration == 0:
            self.clock.begin(self.current, random)
            self.current, self.tuning = warmup.begin(self.target, prior, self.current, settings, random)
        self.current, record = SAMPLERS[settings.sampler].step(
            self.target, prior, self.current, self.tuning, random
        )
        self.current, last = self.clock.steady(self.current, record, self.tuning, random)
        self.current = self.clock.step(self.turns.step(self.current, last.ceiling, random), last, random)
        if self.iteration < settings.tune:
            self.current, self.tuning, self._progress = warmup.adapt(
                self.target, prior, (self.current, self.tuning, self._progress), record, settings, random.key
            )
        self.iteration += 1
        if self._watch:
            self._watch(self)
        return record

    def advance(self, iterations: int) -> Arrays:
        """Make that many iterations, and return the draws kept, an array for each variable."""
        posterior, settings = self.posterior, self.posterior.settings
        positions, log_scales, records = [], [], []
        for _ in range(iterations):
            record = self.step()
            if self.iteration > settings.tune and (self.iteration - settings.tune) % settings.thin == 0:
                positions.append(self.position)
                log_scales.append(self.current.log_scales)
                records.append(record[: len(STATISTICS)])
                if record.latent_values is not None:
                    self.tallies.add(LATENT, posterior.model.measurement.tallied(record.latent_values))
                for name, along in self.clock.tallied().items():
                    self.tallies.add(name, along)
        values = self.values(np.reshape(positions, (-1, len(self.position))))
        model, states = posterior.model, posterior.plan.states
        draws = {
            "roughness": np.exp(np.reshape(log_scales, (len(positions), len(posterior.penalties)))),
            "drift": model.drift_at(values, states),
            "volatility": model.volatility_at(values, states),
            **values,
            **{
                name: np.array([row[i] for row in records], kind)
                for i, (name, kind) in enumerate(STATISTICS.items())
            },
        }
        return {variable.name: draws[variable.name] for variable in posterior.variables}

    def state(self) -> Arrays:
        return {
            "iteration": np.array(self.iteration),
            **pack("current", self.current._asdict()),
            **pack("tuning", self.tuning._asdict()),
            **pack("progress", self._progress._asdict()),
            **pack("clock", self.clock.state()),
            **pack("turns", self.turns.state()),
            **self.tallies.state(),
            **{f"skeleton_{name}": values for name, values in self.target.backend.skeleton().items()},
        }

    def restore(self, state: Arrays) -> None:
        self.iteration = int(state["iteration"])
        self.current, self.tuning = State(**unpack("current", state)), Tuning(**unpack("tuning", state))
        self._progress, self.tallies = Progress(**unpack("progress", state)), Tallies(state)
        self.turns.restore(unpack("turns", state))
        self.clock.restore(unpack("clock", state))
        self.clock.set()
        self.target.backend.restore(unpack("skeleton", state))
