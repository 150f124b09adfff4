"""The ways in which the benchmarks sample a known diffusion."""

import zlib
from dataclasses import dataclass

import numpy as np

import raydiff
from experiments.benchmarks.diffusions import DIFFUSIONS, UNSEEN, Diffusion
from raydiff.numerics.arrays import Floats

OBSERVATIONS = 2001
FUNCTIONS = ("drift", "volatility")
QUANTILES = np.linspace(0.02, 0.98, 97)
# In relaxation times. Irregular gaps are exponential, with this mean.
GAPS = {"fine": 0.1, "coarse": 1.0, "irregular": 0.5, "noisy": 0.1}
PAPER_GAP = 0.1
# Standard deviations of measurement error, each over half that of one true increment.
NOISE = {"ornstein-uhlenbeck": 0.2, "paper": 0.15, "washboard": 0.15, "gene-switch": 0.1}
NOISE |= {"student": 0.16, "quartic": 0.16, "gompertz": 0.1, "soft-wall": 0.13}


@dataclass(frozen=True)
class Sample:
    """A series, and the true drift and volatility at quantiles of its path from 2% to 98%."""

    series: raydiff.Series
    states: Floats
    truth: dict[str, Floats]

    def error(self, function: str, estimate: Floats) -> float:
        """The root mean square error of an estimate at `states`, relative to that of the truth."""
        truth = self.truth[function]
        return float(np.linalg.norm(np.asarray(estimate) - truth) / np.linalg.norm(truth))


@dataclass(frozen=True)
class Case:
    diffusion: Diffusion
    sampling: str

    @property
    def name(self) -> str:
        return f"{self.diffusion.name}-{self.sampling}"

    @property
    def noise(self) -> float:
        return NOISE[self.diffusion.name] if self.sampling == "noisy" else 0.0

    @property
    def gap(self) -> float:
        if self.diffusion.name == "paper" and self.sampling in ("fine", "noisy"):
            return PAPER_GAP
        return GAPS[self.sampling] * self.diffusion.relaxation

    def sample(self, seed: int, size: int = OBSERVATIONS) -> Sample:
        rng = np.random.default_rng([seed, zlib.crc32(self.name.encode())])
        times: Floats = self.gap * np.arange(size, dtype=float)
        if self.sampling == "irregular":
            times = rng.exponential(self.gap, size).cumsum()
        drift, volatility = self.diffusion.drift, self.diffusion.volatility
        path = raydiff.simulate(drift, volatility, times, start=self.diffusion.start, seed=rng).values
        states = np.quantile(path, QUANTILES)
        series = raydiff.Series(times, path + self.noise * rng.standard_normal(size))
        return Sample(series, states, {"drift": drift(states), "volatility": volatility(states)})


def _cases_of(diffusions: tuple[Diffusion, ...]) -> dict[str, Case]:
    every = (Case(diffusion, sampling) for sampling in GAPS for diffusion in diffusions)
    return {case.name: case for case in every if case.sampling != "noisy" or case.diffusion.name in NOISE}


TUNING_CASES, UNSEEN_CASES = _cases_of(DIFFUSIONS), _cases_of(UNSEEN)
CASES = TUNING_CASES | UNSEEN_CASES
