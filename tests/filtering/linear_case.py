"""An Ornstein–Uhlenbeck process as a spline model, with its closed forms from the full covariance matrix."""

import numpy as np
import xarray as xr
from scipy import stats

from raydiff import Series
from raydiff.model.model import Model
from raydiff.model.spec import parse_model

RATE, SIGMA = 0.5, 0.8
SPEC = {
    "potential": {"knots": [-9.0] * 5 + [0.0] + [9.0] * 5},
    "lamperti": {"knots": [-7.0] * 4 + [7.0] * 4, "anchor": 0.0},
}


def model(transform=None):
    return Model.from_spec(parse_model(SPEC), transform)


def coefficients(rate=RATE, sigma=SIGMA):
    x, made = np.linspace(-9, 9, 50), model()
    theta = np.linalg.lstsq(made.alpha(np.eye(made.potential.size), x).T, -rate * x)[0]
    return {"theta": theta, "xi": np.full(4, np.log(14 / (4 * sigma)))}


def posterior(rates=(RATE,), sigmas=(SIGMA,), noise=None, draws=20):
    """One chain for each rate and volatility, which repeats them."""
    chains = [coefficients(*each) for each in zip(rates, sigmas, strict=True)]
    variables = {
        name: (("chain", "draw", f"{name}_basis"), [[chain[name]] * draws for chain in chains])
        for name in ("theta", "xi")
    }
    if noise:
        variables["noise"] = (("chain", "draw"), np.full((len(chains), draws), noise))
    return xr.Dataset(variables, {"chain": np.arange(len(chains)), "draw": np.arange(draws)})


def transition(start, gap, rate=RATE, sigma=SIGMA):
    return stats.norm(start * np.exp(-rate * gap), sigma * np.sqrt(-np.expm1(-2 * rate * gap) / (2 * rate)))


def sample(times, seed=0, error=0.0):
    rng, times = np.random.default_rng(seed), np.asarray(times, dtype=float)
    steps, values = transition(1.0, np.maximum(np.diff(times), 1e-30)), [0.5]
    for decay, shock in zip(steps.mean(), steps.std() * rng.normal(size=len(times) - 1), strict=True):
        values.append(decay * values[-1] + shock)
    errors = np.full(len(times), error) if np.any(error) else None
    return Series(times, values + error * rng.normal(size=len(times)), errors=errors)


def covariance(times, first):
    """With a start so uncertain that its prior is as good as flat."""
    decay = np.exp(-RATE * (times - first))
    stationary = SIGMA**2 / (2 * RATE)
    return stationary * np.exp(-RATE * abs(times - times[:, None])) + 1e6 * np.outer(decay, decay)


def observed_covariance(series):
    errors = np.zeros(len(series)) if series.errors is None else series.errors
    return covariance(series.times, series.times[0]) + np.diag(errors**2)


def innovations(series):
    """The standardised errors of prediction, and the log density of each value given those before."""
    root = np.linalg.cholesky(observed_covariance(series))
    scores = np.linalg.solve(root, series.values)
    return scores[1:], (stats.norm.logpdf(scores) - np.log(np.diag(root)))[1:]


def conditional(series, times):
    """The mean and standard deviation of the true value at other times."""
    count, joint = len(series), covariance(np.r_[series.times, times], series.times[0])
    gain = np.linalg.solve(observed_covariance(series), joint[:count, count:]).T
    return gain @ series.values, np.sqrt(np.diag(joint[count:, count:] - gain @ joint[:count, count:]))


def follows(paths, mean, sd):
    """Whether each column passes Kolmogorov's test, at a level of 0.001 for all together."""
    return stats.kstest((np.asarray(paths) - mean) / sd, "norm", axis=0).pvalue.min() > 0.001 / np.size(mean)
