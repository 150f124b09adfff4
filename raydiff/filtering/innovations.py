"""How surprising each observation is, given the ones before it, under one diffusion."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri_exp

from raydiff.data.series import Series
from raydiff.errors import InputError
from raydiff.filtering.likelihood import filter_for
from raydiff.filtering.paced_particles import PacedFilter
from raydiff.filtering.pacing import pacing_of
from raydiff.filtering.parameters import Draw
from raydiff.filtering.particles import Filter
from raydiff.filtering.predictive import Intervals, Predictions, predict
from raydiff.filtering.window_particles import WindowFilter
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.normal import LOG_ROOT_2PI

SEED = 0
FEWEST_PARTICLES = 32
MOST_PARTICLES = 256
WINDOW_PARTICLES = 128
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
    made, rng = (
        filter_for(draw, series, 1 if draw.averaged else FEWEST_PARTICLES),
        np.random.default_rng(SEED),
    )
    if isinstance(made, WindowFilter):
        log_density, side, log_tail = made.tails(WINDOW_PARTICLES * (2 if draw.levels else 1), rng)[:, row]
        found = Predictions(side, log_tail.clip(max=-1e-3), log_density, np.exp(-made.windows.rate * gap))
    else:
        if isinstance(made, PacedFilter) and draw.diffusion.model.turn:
            # Given turns that are drawn from their posterior, the steps are those of the process on a line.
            made = Filter(draw, series, turns=made.hidden(FEWEST_PARTICLES, rng)[1])
        found = _predicted(made, draw, series, rng)
    score = -found.side * ndtri_exp(found.log_tail)
    spread = np.exp(-(score**2) / 2 - LOG_ROOT_2PI - found.log_density)
    return Innovations(row, score, spread, found.memory, gap, series.values[row - 1])


def _predicted(made: Filter, draw: Draw, series: Series, rng: np.random.Generator) -> Predictions:
    """With the densities in the value."""
    row, observed, noisy = np.flatnonzero(series.linked) + 1, made.track.observed, draw.noisy(series)
    variance = (made.track.measured.error[observed.nodes] / observed.volatility) ** 2
    ends, opens = np.c_[row - 1, row], np.r_[True, np.diff(row) > 1]
    particles = _particles(made, made.durations[row - 1], noisy)
    intervals = Intervals(observed.nodes[ends], observed.x[ends], variance[ends], opens, particles, row - 1)
    found = predict(made, pacing_of(draw, series), intervals, rng)
    return (
        found if noisy else found._replace(log_density=found.log_density - np.log(observed.volatility[row]))
    )


def _particles(made: Filter, gap: Floats, noisy: bool) -> Integers:
    """How many cross each interval: more in a short series, and fewer where the weights are nearly even."""
    most = np.clip(WORK_BUDGET / made.work, FEWEST_PARTICLES, MOST_PARTICLES)
    share = np.clip(gap / made.track.observed.longest_step / 2, 1 / 2 if noisy else 1 / 16, 1)
    return np.ceil(most * share).astype(np.int64)
