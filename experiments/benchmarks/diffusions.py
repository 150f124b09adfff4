"""Diffusions whose coefficients are known."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid

from raydiff.fitting.examples import TRUTH
from raydiff.numerics.arrays import Floats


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
# No default was chosen with these in sight, so they judge the defaults. Keep it so: tune on the others.
UNSEEN = (
    Diffusion("student", lambda v: -v, lambda v: np.sqrt(0.6 + 0.2 * v**2), True, 0.0, (-9, 9)),
    Diffusion("inverse-gamma", lambda v: 2 - v, lambda v: 0.4 * v, True, 2.0, (0.3, 14)),
    Diffusion("quartic", lambda v: -(v**3), lambda v: np.full_like(v, 0.8), True, 0.0, (-2.5, 2.5)),
    Diffusion(
        "schloegl", lambda v: (1 - v) * (2 - v) * (3 - v), lambda v: 0.5 * np.sqrt(v), True, 1.0, (0.1, 5)
    ),
    Diffusion(
        "hyperbolic", lambda v: -v / np.sqrt(0.1 + v**2), lambda v: np.full_like(v, 0.9), False, 0.0, (-6, 6)
    ),
    Diffusion("gompertz", lambda v: -v * np.log(v), lambda v: 0.4 * v, False, 1.0, (0.02, 8)),
    Diffusion(
        "soft-wall",
        lambda v: 0.5 - np.logaddexp(0, 8 * v) / 3,
        lambda v: 0.6 + 0.15 * np.tanh(2 * v),
        False,
        0.0,
        (-4, 2.5),
    ),
    Diffusion(
        "budworm",
        lambda v: 0.55 * v * (1 - v / 8) - v**2 / (1 + v**2),
        lambda v: 0.35 * v / (1 + v / 4),
        False,
        1.0,
        (0.03, 14),
    ),
)
