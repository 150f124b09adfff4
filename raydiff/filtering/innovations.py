"""How surprising each observation is, given the ones before it, under one diffusion."""

from typing import NamedTuple

import numpy as np

from raydiff.data.series import Series
from raydiff.errors import InputError
from raydiff.filtering.guided_grid import lamperti_of
from raydiff.filtering.parameters import Draw
from raydiff.filtering.transitions import Transitions
from raydiff.numerics.arrays import Floats, Integers

RELINEARISATIONS = 4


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
    index = np.flatnonzero(series.linked) + 1
    gap = series.times[index] - series.times[index - 1]
    if not gap.any():
        raise InputError("Residuals need a trajectory with two different times, and this series has none.")
    x, volatility = lamperti_of(draw.diffusion, series.values)
    errors, previous = draw.errors(series), series.values[index - 1]
    law = Transitions(draw.diffusion, x, gap[gap > 0])
    if errors is None:
        score, by_start, by_end = _linearised(law, x[index - 1], x[index], gap)
        spread = volatility[index] / by_end
        return Innovations(index, score, spread, -by_start / by_end, gap, previous)

    # An iterated Kalman filter on the scores. It is exact for linear models and as the errors vanish;
    # otherwise it linearises only across the doubt about the true value. The first pass assumes no
    # drift, since the measurements themselves can be too far apart for the law's tables.
    by_end = _brownian(gap)
    score = (x[index] - x[index - 1]) * by_end
    *_, shift, back = _kalman(index, score, -by_end, by_end, (errors / volatility) ** 2)
    for _ in range(RELINEARISATIONS):
        filtered, start = (np.clip(each, *law.ends) for each in (x + shift, x[index - 1] + back))
        value = draw.diffusion.from_x(filtered)
        volatility = draw.diffusion.volatility(value)
        # Each measurement goes to x along the tangent at the filtered value, so its error stays symmetric.
        x = filtered + (series.values - value) / volatility
        score, by_start, by_end = _linearised(law, start, filtered[index], gap)
        score += by_start * (x[index - 1] - start) + by_end * (x - filtered)[index]
        score, variance, shift, back = _kalman(index, score, by_start, by_end, (errors / volatility) ** 2)
    spread = volatility[index] * np.sqrt(variance) / by_end
    return Innovations(index, score, spread, -by_start / by_end, gap, previous)


def _brownian(gap: Floats) -> Floats:
    """A driftless step's score per unit of x. A repeated time, where x cannot move, is a very short step."""
    return np.maximum(gap, 1e-12 * gap[gap > 0].min()) ** -0.5


def _linearised(law: Transitions, start: Floats, end: Floats, gap: Floats) -> tuple[Floats, Floats, Floats]:
    """The score, and its slopes in the start and in the end."""
    timed = gap > 0
    starts, ends, gaps, nudge = start[timed], end[timed], gap[timed], law.spacing
    by_end = _brownian(gap)
    score, by_start = (end - start) * by_end, -by_end
    score[timed] = middle = law.score(starts, ends, gaps)
    by_start[timed] = np.minimum(law.score(starts + nudge, ends, gaps) - middle, 0) / nudge
    by_end[timed] = np.maximum(law.score(starts, ends + nudge, gaps) - middle, 1e-6) / nudge
    return score, by_start, by_end


def _kalman(
    index: Integers, score: Floats, by_start: Floats, by_end: Floats, error_variance: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Standardised scores, their variances before that, and two estimates of x less the observed one.

    The first is filtered, at each observation. The second is at each step's start, given its end too.
    """
    shift, variance = [0.0] * len(error_variance), error_variance.tolist()
    scores, variances, starts = [], [], []
    rows = zip(index.tolist(), score.tolist(), by_start.tolist(), by_end.tolist(), strict=True)
    for here, observed, back, ahead in rows:
        surprise = observed + back * shift[here - 1]
        predicted = 1 + back * back * variance[here - 1]
        total = predicted + ahead * ahead * variance[here]
        shift[here] = -ahead * variance[here] * surprise / total
        variance[here] *= predicted / total
        scores.append(surprise)
        variances.append(total)
        starts.append(shift[here - 1] - back * variance[here - 1] * surprise / total)
    return np.array(scores) / np.sqrt(variances), np.array(variances), np.array(shift), np.array(starts)
