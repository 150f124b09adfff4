"""Diffusions whose coefficients are known, and the ways in which the benchmarks sample them."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid

import raydiff
from raydiff.fitting.examples import TRUTH
from raydiff.numerics.arrays import Floats

OBSERVATIONS = 2001
FUNCTIONS = ("drift", "volatility")
QUANTILES = np.linspace(0.02, 0.98, 97)
# In relaxation times. Irregular gaps are exponential, with this mean.
GAPS = {"fine": 0.1, "coarse": 1.0, "irregular": 0.5, "noisy": 0.1}
PAPER_GAP = 0.1


@dataclass(frozen=True)
class Diffusion:
    """`polynomial` speaks of the drift. `span` holds nearly all of the stationary law."""

    name: str
    drift: Callable[[Floats], Floats]
    volatility: Callable[[Floats], Floats]
    polynomial: bool
    start: float
    span: tuple[float, float]

    @cached_property
    def relaxation(self) -> float:
        """The time of relaxation within a well: one over the stationary mean of −α′."""
        v = np.linspace(*self.span, 4001)
        b, sigma = self.drift(v), self.volatility(v)
        density = np.exp(cumulative_trapezoid(2 * b / sigma**2, v, initial=0)) / sigma**2
        alpha = b / sigma - np.gradient(sigma, v) / 2
        return float(f"{-1 / np.average(np.gradient(alpha, v) * sigma, weights=density):.2g}")


def _production(v: Floats) -> Floats:
    return 0.4 + 1.6 * v**6 / (1 + v**6)


DIFFUSIONS = (
    Diffusion("ornstein-uhlenbeck", lambda v: -v, np.ones_like, True, 0.0, (-4, 4)),
    Diffusion("cox-ingersoll-ross", lambda v: 1 - v, lambda v: 0.6 * np.sqrt(v), True, 1.0, (0.02, 6)),
    Diffusion("logistic", lambda v: v * (1 - v), lambda v: 0.5 * v, True, 1.0, (0.02, 5)),
    Diffusion("paper", *TRUTH, True, 1.0, (-2, 2)),
    Diffusion("saturating", lambda v: -np.tanh(3 * v), lambda v: 0.8 + 0.2 * np.tanh(v), False, 0.0, (-5, 6)),
    Diffusion(
        "washboard", lambda v: np.sin(3 * v) - v / 2, lambda v: 0.9 + 0.1 * np.cos(v), False, 1.0, (-5, 5)
    ),
    Diffusion(
        "gene-switch",
        lambda v: _production(v) - v,
        lambda v: 0.3 * np.sqrt(v * (1 + _production(v))),
        False,
        0.5,
        (0.01, 6),
    ),
    Diffusion(
        "morse",
        lambda v: np.exp(-3 * v) - np.exp(-1.5 * v) - v / 3,
        lambda v: 0.6 + 0.3 * np.exp(-4 * (v - 0.6) ** 2),
        False,
        0.0,
        (-1.2, 5),
    ),
)
# Standard deviations of measurement error, each over half that of one true increment.
NOISE = {"ornstein-uhlenbeck": 0.2, "paper": 0.15, "washboard": 0.15, "gene-switch": 0.1}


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

    def sample(self, seed: int) -> Sample:
        rng = np.random.default_rng([seed, zlib.crc32(self.name.encode())])
        times: Floats = self.gap * np.arange(OBSERVATIONS, dtype=float)
        if self.sampling == "irregular":
            times = rng.exponential(self.gap, OBSERVATIONS).cumsum()
        drift, volatility = self.diffusion.drift, self.diffusion.volatility
        path = raydiff.simulate(drift, volatility, times, start=self.diffusion.start, seed=rng).values
        states = np.quantile(path, QUANTILES)
        series = raydiff.Series(times, path + self.noise * rng.standard_normal(OBSERVATIONS))
        return Sample(series, states, {"drift": drift(states), "volatility": volatility(states)})


CASES = {
    case.name: case
    for case in (Case(diffusion, sampling) for sampling in GAPS for diffusion in DIFFUSIONS)
    if case.sampling != "noisy" or case.diffusion.name in NOISE
}
