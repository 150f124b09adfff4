"""Under a random clock, the sampler against the closed-form likelihood of `filtering/clocked_case.py`."""

import numpy as np
from filtering import clocked_case
from filtering.test_random_clock import CLOCK, OWN
from sampling.harness import discrepancy, moments, sample
from scipy import stats

from raydiff.fitting.request import make_request
from raydiff.model.clock.sizing import free_lags
from raydiff.sampling.pilot import prepare
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.settings import Settings


def test_the_posterior_is_that_of_the_closed_form_likelihood():
    series = clocked_case.sample(np.r_[0, np.cumsum([0.25, 0.25, 1.0] * 40)], CLOCK, seed=2)[0]
    priors = {"rate": "lognormal(-0.7, 0.5)", "sigma": "lognormal(0, 0.5)"}
    family = {"drift": "-rate * v", "volatility": "sigma", "priors": priors}
    model = make_request(series, model={"family": family}, jumps=True, clustering=True).model()
    draws = sample(Posterior(series, prepare(series, model), Settings(1, 150)), 1500)
    logs = np.log([draws[name] for name in (*priors, *OWN)]).T

    # Importance sampling, from a law that is wider than the chain's. A third of the points come from the
    # prior, which bounds the weights where the chain has seldom been.
    proposal = stats.multivariate_t(logs.mean(axis=0), 1.2 * np.cov(logs.T), df=6, seed=1)
    size = 0.25 * free_lags(series)
    medians = np.r_[-0.7, 0, -0.7, np.log([12.5, 0.025, 1 / 375, size])]
    prior = stats.norm(medians, [0.5, 0.5, 1, 1.5, 1.5, 1.5, 1])
    points = np.vstack([proposal.rvs(2000), prior.rvs((1000, len(medians)), random_state=2)])
    log_prior = prior.logpdf(points).sum(axis=1)
    weights = log_prior - np.logaddexp(np.log(2) + proposal.logpdf(points), log_prior)
    with np.errstate(all="ignore"):
        weights += [
            clocked_case.filtered(series, (*each[2:], 0.25), *each[:2])[0].sum() for each in np.exp(points)
        ]
    weights = np.nan_to_num(np.exp(weights - np.nanmax(weights)))
    weights /= weights.sum()
    mean, size = weights @ points, 1 / (weights @ weights)
    sd = np.sqrt(weights @ (points - mean) ** 2)
    answer = {"mean": mean, "sd": sd, "mcse_mean": sd / size**0.5, "mcse_sd": sd / size**0.5}
    assert size > 400 and discrepancy(moments(logs), answer) < 4
