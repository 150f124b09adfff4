"""The likelihood of a series under one diffusion: an unbiased estimate, with its Monte Carlo error."""

import math

import numpy as np

from raydiff.data.series import Series
from raydiff.filtering.choosing import filter_for
from raydiff.filtering.filter import Filter
from raydiff.filtering.parameters import Draw

REPLICATES = 16
PILOT_PARTICLES = 2
WORK_BUDGET = 4e8  # Poisson points, some ten seconds' worth


def log_likelihood(
    draw: Draw,
    series: Series,
    rng: np.random.Generator,
    *,
    particles: int | None = None,
    tolerance: float = 0.05,
    budget: float = WORK_BUDGET,
) -> tuple[float, float]:
    """The logarithm of the estimate, and its standard error.

    Without `particles`, a pilot finds how many bring the error down to `tolerance`, within the budget.
    """
    made = filter_for(draw, series, REPLICATES * (particles or 2))
    if particles is None:
        affordable = max(int(budget / (made.work * REPLICATES)), 2)
        particles = min(PILOT_PARTICLES, affordable)
        # A pilot is thrown away: to stop on a small error and keep that estimate would bias it.
        while particles < affordable:
            error = _replicated(made, particles, rng)[1]
            wanted = math.ceil(particles * (error / tolerance) ** 2) if error < 1e3 else affordable
            trusted = wanted <= 16 * particles
            particles = min(max(wanted, particles) if trusted else 8 * particles, affordable)
            if trusted:
                break
    return _replicated(made, particles, rng)


def _replicated(made: Filter, particles: int, rng: np.random.Generator) -> tuple[float, float]:
    """Averages independent runs segment by segment, which is unbiased and far steadier than as a whole."""
    total = squares = np.full(made.segments, -np.inf)
    mean = spread = np.zeros(len(total))
    for done in range(1, REPLICATES + 1):
        run = made.log_likelihoods(particles, rng)
        total, squares = np.logaddexp(total, run), np.logaddexp(squares, 2 * run)
        spread = spread + (run - mean) ** 2 * (done - 1) / done
        mean = mean + (run - mean) / done
    variance = np.maximum(REPLICATES * np.exp(squares - 2 * total) - 1, 0) / (REPLICATES - 1)
    # Once one run outweighs the rest that formula saturates, and the logarithms' spread is the honest one.
    scatter = spread / (REPLICATES - 1)
    variance = np.where(scatter > 2, np.maximum(variance, scatter / 4), variance)
    return float((total - math.log(REPLICATES)).sum()), math.sqrt(variance.sum())
