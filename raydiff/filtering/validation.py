"""Scoring a fit on held-out data."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from raydiff.data.series import Series
from raydiff.data.slicing import end_to_end, take
from raydiff.filtering.choosing import filter_for
from raydiff.filtering.parameters import Draw, central, each, pick, reaching
from raydiff.filtering.windows import reach
from raydiff.model.model import Model
from raydiff.numerics.arrays import Floats

DRAWS = 400
FEWEST_DRAWS = 40
PARTICLES = 16
WORK_BUDGET = 2e8  # Poisson points
BATCHES = 20


def score(
    model: Model, train: Series, test: Series, posterior: xr.Dataset, *, seed: int = 0
) -> dict[str, float]:
    """The log of the test part's likelihood, averaged over the posterior, as in the paper.

    Each trajectory of `test` starts with its last training value. Cells given one seed use the same
    random numbers. `mean_log_likelihood` averages after taking logarithms: it is steadier, and harsher
    on a wide posterior. Both errors cover the choice of draws as well as the particles.
    """
    model = reaching(model, posterior, test.values)
    middle = central(model, posterior)
    whole, past = _with_history(middle, train, test)
    made = filter_for(middle, whole, FEWEST_DRAWS)
    affordable = WORK_BUDGET / made.work
    picked = pick(model, posterior, int(np.clip(affordable / PARTICLES, FEWEST_DRAWS, DRAWS)))
    count = picked.sizes["sample"]
    particles = int(np.clip(affordable / count, max(PARTICLES / 2 / made.manifold, 2), 2 * PARTICLES))
    particles = 2 ** int(math.log2(particles))
    logs = np.empty(count)
    for number, draw in enumerate(each(model, picked)):
        rng = np.random.default_rng([seed, number])
        logs[number] = filter_for(draw, whole, particles).log_likelihoods(particles, rng).sum()
        if past is not None:
            logs[number] -= filter_for(draw, past, particles).log_likelihoods(4 * particles, rng).sum()
    return averages(logs)


def _with_history(draw: Draw, train: Series, test: Series) -> tuple[Series, Series | None]:
    """With errors, spells or means, p(test | train) is the likelihood of both over that of the training's
    end."""
    if draw.sees_state(test) and not draw.memory:
        return test, None
    ends = np.flatnonzero(np.r_[~train.linked, True])
    end_of = {(train.times[end], train.values[end]): int(end) for end in ends}
    starts = np.flatnonzero(np.r_[True, ~test.linked])
    parts, known, timed = [], [], draw.retimed(train)
    for start, stop in zip(starts, np.r_[starts[1:], len(test)], strict=True):
        end = end_of.get((test.times[start], test.values[start]))
        before = slice(0) if end is None else slice(reach(draw, timed, end, -1), end)
        parts += [take(train, before), take(test, slice(start, stop))]
        known += [True] * (len(parts[-2]) + 1) + [False] * (stop - start - 1)
    numbers = np.repeat(np.arange(len(parts)) // 2, [len(part) for part in parts])
    whole = replace(end_to_end(parts), trajectory=numbers, labels=())
    return whole, take(whole, np.array(known))


def averages(logs: Floats) -> dict[str, float]:
    """Errors by a jackknife over runs of neighbouring draws, which allows for their autocorrelation."""

    def both(values: Floats) -> Floats:
        return np.array([logsumexp(values) - math.log(len(values)), values.mean()])

    estimate, error = both(logs), np.full(2, np.inf)
    if len(logs) > 1:
        batches = np.array_split(np.arange(len(logs)), min(BATCHES, len(logs)))
        error = (
            np.std([both(np.delete(logs, batch)) for batch in batches], axis=0) * (len(batches) - 1) ** 0.5
        )
    return {
        "score": float(estimate[0]),
        "score_se": float(error[0]),
        "mean_log_likelihood": float(estimate[1]),
        "mean_log_likelihood_se": float(error[1]),
    }
