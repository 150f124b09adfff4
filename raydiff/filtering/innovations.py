"""How surprising each observation is, given the ones before it, under one diffusion."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri_exp

from raydiff.data.series import Series
from raydiff.errors import InputError
from raydiff.filtering.choosing import filter_for
from raydiff.filtering.parameters import Draw
from raydiff.filtering.predictive import Predictions
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.normal import LOG_ROOT_2PI

SEED = 0
PARTICLES = 8  # about what residuals cost, against the limit on a filter's work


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
    if not np.diff(series.times)[series.linked].any():
        raise InputError("Residuals need a trajectory with two different times, and this series has none.")
    return innovations_from(
        filter_for(draw, series, PARTICLES).predictions(np.random.default_rng(SEED)), series
    )


def innovations_from(found: Predictions, series: Series) -> Innovations:
    row = np.flatnonzero(series.linked) + 1
    gap = series.times[row] - series.times[row - 1]
    score = -found.side * ndtri_exp(found.log_tail)
    spread = np.exp(-(score**2) / 2 - LOG_ROOT_2PI - found.log_density)
    return Innovations(row, score, spread, found.memory, gap, series.values[row - 1])
