"""One chain: the loop around a step, and the state from which it goes on."""

from typing import Any

import numpy as np

from raydiff.numerics.arrays import Floats
from raydiff.numerics.streams import Randomness
from raydiff.sampling import warmup
from raydiff.sampling.clock_update import ClockUpdate
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.samplers import SAMPLERS
from raydiff.sampling.skeleton.intervals import Arrays, SkeletonBackend
from raydiff.sampling.state import STATISTICS, Record, State, Tuning
from raydiff.sampling.warmup import Progress

# Stored checkpoints hold the running moments of the latent values under this prefix.
LATENT = "truth"


def _pack(prefix: str, fields: dict[str, Any]) -> Arrays:
    return {f"{prefix}_{name}": np.array(value) for name, value in fields.items()}


def _unpack(prefix: str, arrays: Arrays) -> dict[str, Any]:
    found = {
        name.removeprefix(f"{prefix}_"): v for name, v in arrays.items() if name.startswith(f"{prefix}_")
    }
    return {name: np.array(value) if np.ndim(value) else value.item() for name, value in found.items()}


def summary_of(state: Arrays) -> dict[str, Floats]:
    """With measurement error, the mean and standard deviation of each true value over the kept draws."""
    latent = _unpack(LATENT, state)
    if not latent.get("count"):
        return {}
    return {"path_mean": latent["mean"], "path_sd": np.sqrt(latent["squares"] / latent["count"])}


class Chain:
    """Its draws depend on the posterior and its index alone, however its work is cut up or shared out."""

    def __init__(self, posterior: Posterior, index: int, intervals: SkeletonBackend | None = None) -> None:
        self.posterior, self.index, self.iteration = posterior, index, 0
        self.target = posterior.target(intervals)
        size, latent = posterior.coordinates.size, self.target.observations.latent
        self.clock = ClockUpdate(posterior.model.clock, posterior.series, posterior.plan.values)
        self.clock.set(self.target)
        log_scales = np.array(posterior.plan.log_roughness) if posterior.plan.log_roughness.size else None
        self.current = State(
            np.r_[posterior.prior.centre, np.zeros(latent)],
            np.zeros(len(posterior.penalties)) if log_scales is None else log_scales,
        )
        self.tuning = Tuning(
            np.eye(size), posterior.prior.centre, posterior.plan.ceiling, np.zeros(1), np.eye(1)
        )
        self._progress = Progress.fresh(size, len(posterior.penalties))
        self._latent: dict[str, Any] = {"count": 0, "mean": np.zeros(latent), "squares": np.zeros(latent)}
        if not latent:
            self._latent = {}

    @property
    def position(self) -> Floats:
        """The coordinates of every parameter: those that the sampler moves, then the clock's."""
        return np.concatenate([self.current.position[: self.posterior.coordinates.size], self.clock.position])

    def values(self, positions: Floats) -> dict[str, Floats]:
        size = self.posterior.coordinates.size
        own = self.posterior.coordinates.values(positions[..., :size])
        return own | self.clock.block.values(positions[..., size:])

    def step(self) -> Record:
        settings, prior = self.posterior.settings, self.posterior.prior
        random = Randomness(settings.seed, self.index, self.iteration)
        if self.iteration == 0:
            self.current, self.tuning = warmup.begin(self.target, prior, self.current, settings, random)
        self.current, record = SAMPLERS[settings.sampler].step(
            self.target, prior, self.current, self.tuning, random
        )
        gain = min(0.5, 8 / (self.iteration + 1)) * (self.iteration < settings.tune)
        self.clock.step(self.target, self.current.position, record.ceiling, random, gain)
        if self.iteration < settings.tune:
            self.current, self.tuning, self._progress = warmup.adapt(
                self.target, prior, (self.current, self.tuning, self._progress), record, settings, random.key
            )
        self.iteration += 1
        return record

    def _tally(self, values: Floats) -> None:
        """Welford's running mean and squares."""
        self._latent["count"] += 1
        gap = values - self._latent["mean"]
        self._latent["mean"] += gap / self._latent["count"]
        self._latent["squares"] += gap * (values - self._latent["mean"])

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
                    self._tally(record.latent_values)
        values = self.values(np.reshape(positions, (-1, len(self.position))))
        family, states = posterior.model.family, posterior.plan.states
        draws = {
            "roughness": np.exp(np.reshape(log_scales, (len(positions), len(posterior.penalties)))),
            "drift": family.drift_at(values, states),
            "volatility": family.volatility_at(values, states),
            **values,
            **{
                name: np.array([row[i] for row in records], kind)
                for i, (name, kind) in enumerate(STATISTICS.items())
            },
        }
        return {variable.name: draws[variable.name] for variable in posterior.variables}

    def summary(self) -> dict[str, Floats]:
        return summary_of(_pack(LATENT, self._latent))

    def state(self) -> Arrays:
        return {
            "iteration": np.array(self.iteration),
            **_pack("current", self.current._asdict()),
            **_pack("tuning", self.tuning._asdict()),
            **_pack("progress", self._progress._asdict()),
            **_pack("clock", self.clock.state()),
            **_pack(LATENT, self._latent),
            **{f"skeleton_{name}": values for name, values in self.target.backend.skeleton().items()},
        }

    def restore(self, state: Arrays) -> None:
        self.iteration = int(state["iteration"])
        self.current, self.tuning = State(**_unpack("current", state)), Tuning(**_unpack("tuning", state))
        self._progress, self._latent = Progress(**_unpack("progress", state)), _unpack(LATENT, state)
        self.clock.restore(_unpack("clock", state))
        self.clock.set(self.target)
        self.target.backend.restore(_unpack("skeleton", state))
