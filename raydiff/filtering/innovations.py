"""How surprising each observation is, given the ones before it, under one diffusion."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri_exp

from raydiff.data.series import Series
from raydiff.errors import InputError
from raydiff.filtering.likelihood import filter_for
from raydiff.filtering.pacing import pacing_of
from raydiff.filtering.parameters import Draw
from raydiff.filtering.particles import Filter
from raydiff.filtering.predictive import Intervals, predict
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.normal import LOG_ROOT_2PI

SEED = 0
FEWEST_PARTICLES = 32
MOST_PARTICLES = 256
WORK_BUDGET = 4e6  # Poisson points


class Innovations(NamedTuple):
    """One entry for each observation that follows another in its trajectory; `row` says which.

    `score` is standard normal and independent if the model is right. `spread` is the change in the
    value that adds one to it. `memory` is how far the true value moves, at a fixed score, when the one
    before it moves by one: exp(−gap / relaxation time) for an Ornstein–Uhlenbeck process.
    """

    row: Integers
    score: Floats
    spread: Floats
    memory: Floats
    gap: Floats
    previous: Floats


def innovations(draw: Draw, series: Series) -> Innovations:
    """The filter's estimates. Its random numbers are always the same, so the result repeats."""
    row = np.flatnonzero(series.linked) + 1
    gap = series.times[row] - series.times[row - 1]
    if not gap.any():
        raise InputError("Residuals need a trajectory with two different times, and this series has none.")
    made, noisy = filter_for(draw, series, FEWEST_PARTICLES), draw.noisy(series)
    observed, ends = made.track.observed, np.c_[row - 1, row]
    variance = (made.track.measured.error[observed.nodes] / observed.volatility) ** 2
    opens = np.r_[True, np.diff(row) > 1]
    particles = _particles(made, gap, noisy)
    intervals = Intervals(observed.nodes[ends], observed.x[ends], variance[ends], opens, particles, row - 1)
    found = predict(made, pacing_of(draw, series), intervals, np.random.default_rng(SEED))
    score = -found.side * ndtri_exp(found.log_tail)
    spread = np.exp(-(score**2) / 2 - LOG_ROOT_2PI - found.log_density)
    if not noisy:
        spread *= observed.volatility[row]
    return Innovations(row, score, spread, found.memory, gap, series.values[row - 1])


def _particles(made: Filter, gap: Floats, noisy: bool) -> Integers:
    """How many cross each interval: more in a short series, and fewer where the weights are nearly even."""
    most = np.clip(WORK_BUDGET / made.work, FEWEST_PARTICLES, MOST_PARTICLES)
    share = np.clip(gap / made.track.observed.longest_step / 2, 1 / 2 if noisy else 1 / 16, 1)
    return np.ceil(most * share).astype(np.int64)
