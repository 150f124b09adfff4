from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from filtering import linear_case as linear
from scipy.special import logsumexp

import raydiff
from raydiff.analysis.summaries.ranking import rank
from raydiff.data.slicing import split
from raydiff.filtering.validation import score
from raydiff.model.measurement.gaussian import GaussianError

TIMES = np.arange(80) * 0.7


def test_the_likelihood_is_averaged_before_its_logarithm():
    train, test = split(linear.sample(TIMES), 0.25)
    rates, sigmas = (0.5, 0.9), (0.8, 1.6)
    each = [
        linear.transition(test.values[:-1], 0.7, *pair).logpdf(test.values[1:]).sum()
        for pair in zip(rates, sigmas, strict=True)
    ]
    found = score(linear.model(), train, test, linear.posterior(rates, sigmas, draws=200))
    assert abs(found["score"] - (logsumexp(each) - np.log(2))) < found["score_se"]
    assert abs(found["mean_log_likelihood"] - np.mean(each)) < found["mean_log_likelihood_se"]
    assert found["score"] - found["mean_log_likelihood"] > 2 * found["score_se"]


@pytest.mark.parametrize("learned", [False, True])
def test_with_errors_each_trajectory_is_filtered_from_its_training_part(learned):
    parts = [linear.sample(TIMES[:41], seed, error=0.8) for seed in range(3)]
    series = raydiff.read(parts)
    train, test = split(replace(series, errors=None) if learned else series, 0.25)
    model = replace(linear.model(), measurement=GaussianError(learned))
    found = score(model, train, test, linear.posterior(noise=0.8 * learned, draws=200))
    exact = sum(linear.innovations(part)[1][-10:].sum() for part in parts)
    forgetful = sum(linear.innovations(raydiff.read(part, from_=TIMES[30]))[1].sum() for part in parts)
    assert abs(found["score"] - exact) < 4 * found["score_se"] < abs(found["score"] - forgetful)


def test_common_random_numbers_cancel_in_a_difference():
    train, test = split(linear.sample(TIMES), 0.25)
    first, second = (
        np.array([score(linear.model(), train, test, draws, seed=seed)["score"] for seed in range(8)])
        for draws in (linear.posterior([rate], draws=4) for rate in (0.5, 0.505))
    )
    assert np.std(first - second) < np.std(first - np.roll(second, 1)) / 3


def test_ranking_names_the_best_the_ties_and_the_unconverged():
    cells = xr.Dataset(
        {
            "score": (("a", "b"), [[10.0, 9.8, 5.0], [12.0, np.nan, 9.0]]),
            "score_se": (("a", "b"), [[0.1, 0.1, 0.1], [0.1, np.nan, 0.6]]),
            "converged": (("a", "b"), [[True, True, True], [False, False, True]]),
        },
        {"a": [1, 2], "b": ["x", "y", "z"]},
    )
    assert rank(cells)[["a", "b", "verdict"]].to_numpy().tolist() == [
        [2, "x", "above the best, but did not converge"],
        [1, "x", "best"],
        [1, "y", "cannot be told from the best"],
        [2, "z", "cannot be told from the best"],
        [1, "z", "worse"],
        [2, "y", "no score"],
    ]
    assert rank(cells.assign(converged=cells.converged & False)).verdict[0] == "best, did not converge"
    assert set(rank(cells.assign(score=cells.score * np.nan)).verdict) == {"no score"}
