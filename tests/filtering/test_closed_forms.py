"""Drivers, averages and angles against the closed forms of Gaussian processes."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import xarray as xr
from filtering import linear_case as linear
from filtering.linear_case import RATE, SIGMA
from scipy import stats
from scipy.special import logsumexp

from raydiff import Series
from raydiff.filtering.forecasts import forecast
from raydiff.filtering.imputation import impute
from raydiff.filtering.innovations import innovations
from raydiff.filtering.likelihood import log_likelihood
from raydiff.fitting.request import make_request
from raydiff.model.drivers.drivers import Drivers
from raydiff.model.drivers.season import Season
from raydiff.model.estimate import InitialEstimate
from raydiff.model.measurement.averaged import Averaged
from raydiff.model.measurement.exact import Exact
from raydiff.numerics.streams import Randomness
from raydiff.sampling.chain import Chain
from raydiff.sampling.pilot_fit import PilotFit
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.settings import Settings

PERIOD, TILT, SWELL = 6.0, 0.8, 0.3
TIMES = np.cumsum(np.tile([0.3, 3.0, 1.0, 2.2], 8))  # up to half a period apart


def posterior_of(values):
    variables = {
        name: (("chain", "draw", *[f"{name}_basis"] * np.ndim(each)), [[each] * 20])
        for name, each in values.items()
    }
    return xr.Dataset(variables, {"chain": [0], "draw": np.arange(20)})


def close(model, values, series, exact):
    found, error = log_likelihood(model.draw(values), series, np.random.default_rng(0), tolerance=0.04)
    assert error < 0.1
    return abs(found - exact) < 4 * error + 0.02


def chain_at(model, values, series):
    return Chain(
        Posterior(series, PilotFit(model, values, np.zeros(0), np.zeros(1), 10.0), Settings(1, 0)), 0
    )


def seasonal(tilt=TILT, swell=SWELL, reach=8.0):
    """α = −RATE x + tilt·√2 sin, at the pace exp(swell·√2 cos)."""
    drivers = Drivers(
        (Season(PERIOD),), np.zeros(4), np.zeros((4, 4)), (-reach, reach), np.array([0, -reach * RATE, 0, 0])
    )
    driven = {"driven_drift": tilt * np.eye(16)[4], "driven_pace": swell * np.eye(4)[0]}
    return replace(linear.model(), drivers=drivers), linear.coefficients() | driven


def seasonal_law(start, begins, ends, tilt=TILT, swell=SWELL):
    """Of dV = (−RATE V + SIGMA·tilt·√2 sin) dt + SIGMA·exp(swell·cos/√2) dW, by quadrature."""
    t = np.linspace(begins, ends, 2001)
    kept, angles = np.exp(-RATE * (ends - t)), 2 * np.pi * t / PERIOD
    mean = start * kept[0] + np.trapezoid(kept * SIGMA * tilt * 2**0.5 * np.sin(angles), t, axis=0)
    return stats.norm(
        mean, np.sqrt(np.trapezoid((kept * SIGMA) ** 2 * np.exp(swell * 2**0.5 * np.cos(angles)), t, axis=0))
    )


@pytest.fixture(scope="module")
def seasons():
    values, rng = [0.5], np.random.default_rng(0)
    for begin, end in pairwise(TIMES):
        values.append(seasonal_law(values[-1], begin, end).rvs(random_state=rng))
    return Series(TIMES, np.array(values))


def seasonal_score(series, **given):
    return seasonal_law(series.values[:-1], TIMES[:-1], TIMES[1:], **given).logpdf(series.values[1:]).sum()


def test_a_seasons_likelihood_and_residuals(seasons):
    (model, values), law = seasonal(), seasonal_law(seasons.values[:-1], TIMES[:-1], TIMES[1:])
    assert close(model, values, seasons, seasonal_score(seasons))
    assert not close(model, values, seasons, seasonal_score(seasons, tilt=TILT / 2))
    exact = (seasons.values[1:] - law.mean()) / law.std()
    assert np.std(innovations(model.draw(values), seasons).score - exact) < 0.12


def test_drift_and_volatility_at_a_time_and_the_forecast_follow_the_season(seasons):
    (model, values), states = seasonal(), np.array([-1.0, 2.0])
    functions = model.drivers.at(seasons, np.array([1.0]), np.zeros(1))[0]
    angle = 2 * np.pi / PERIOD
    assert model.drift_at(values, states, functions) == pytest.approx(
        -RATE * states + SIGMA * TILT * 2**0.5 * np.sin(angle)
    )
    assert model.volatility_at(values, states, functions) == pytest.approx(
        SIGMA * np.exp(SWELL * np.cos(angle) / 2**0.5)
    )
    ahead = forecast(model, seasons, posterior_of(values), 9.0, steps=4, paths=2000)
    law = seasonal_law(seasons.values[-1], np.full(4, TIMES[-1]), TIMES[-1] + ahead.time.to_numpy())
    assert linear.follows(ahead.paths, law.mean(), law.std()) and "season" in ahead.attrs["assumptions"]


@pytest.mark.parametrize("broken", [False, True])
def test_the_samplers_mean_gradient_is_the_score_of_a_season(seasons, broken, monkeypatch):
    """Fisher's identity. The broken twin takes the season as straight from one observation to the next."""
    if broken:
        monkeypatch.setattr(Season, "spacing", np.inf)
    chain = chain_at(*seasonal(swell=0.0, reach=4.0), seasons)
    target, position = chain.target, chain.current.position
    (lower, upper), tilt = target.bounds(position)[:2], chain.posterior.coordinates.family.size + 4
    slopes = [
        target.evaluate([position], upper, target.imputation(lower, upper, (0, 0, sweep)))[0].gradient[tilt]
        for sweep in range(6100)
    ]
    batches = np.reshape(slopes[100:], (30, -1)).mean(axis=1)
    exact = (
        seasonal_score(seasons, tilt=TILT + 0.01, swell=0)
        - seasonal_score(seasons, tilt=TILT - 0.01, swell=0)
    ) / 0.02
    assert (abs(batches.mean() - exact) > 4 * stats.sem(batches) + 0.1) == broken


@pytest.fixture(
    scope="module", params=[(0.0, None), (0.2, None), (0.0, 0.25)], ids=["exact", "noisy", "windows"]
)
def means(request):
    """A model, a series, and the covariance of the path's nodes and later times with its values."""
    (error, length), times = request.param, np.cumsum(np.tile([0.3, 1.2, 0.6], 8))
    model = replace(linear.model(), measurement=Averaged(Exact(), length))
    gaps = np.r_[times[1] - times[0], np.diff(times), times[-1] - times[-2]]
    low, high = (times - (length or gaps[:-1]) / 2, times + (length or gaps[1:]) / 2)
    nodes = (low[:, None] + np.outer(high - low, [0.1, 0.3, 0.5, 0.7, 0.9])).ravel()
    values = linear.sample(nodes).values.reshape(-1, 5).mean(axis=1) + error * np.random.default_rng(
        1
    ).normal(size=24)

    def covariance(others):
        mixing = np.block(
            [
                [np.kron(np.eye(24), np.full(5, 0.2)), np.zeros((24, len(others)))],
                [np.zeros((len(others), 120)), np.eye(len(others))],
            ]
        )
        return mixing @ linear.covariance(np.r_[nodes, others], nodes[0]) @ mixing.T + np.diag(
            [error**2] * 24 + [0] * len(others)
        )

    return model, Series(times, values, errors=np.full(24, error) if error else None), covariance


def test_the_likelihood_and_residuals_of_means(means):
    model, series, covariance = means
    root = np.linalg.cholesky(covariance([]))
    scores = np.linalg.solve(root, series.values)
    # The wide Gaussian start stands for a flat prior, times its density.
    exact = np.sum(stats.norm.logpdf(scores) - np.log(np.diag(root))) + np.log(1e3 * np.sqrt(2 * np.pi))
    assert close(model, linear.coefficients(), series, exact)
    assert np.std(innovations(model.draw(linear.coefficients()), series).score - scores[1:]) < 0.15


def test_forecasts_and_imputations_from_means(means):
    model, series, covariance = means
    ahead = forecast(model, series, linear.posterior(), 0.2, steps=1, paths=500)
    inside = impute(model, series, linear.posterior(draws=200), [8.0], paths=200)
    for paths, time in ((ahead.paths, ahead.attrs["last_time"] + 0.2), (inside.paths, 8.0)):
        joint = covariance([time])
        gain = np.linalg.solve(joint[:-1, :-1], joint[:-1, -1])
        assert linear.follows(paths, gain @ series.values, np.sqrt(joint[-1, -1] - gain @ joint[:-1, -1]))


TURN, SPEED, SPREAD = 4.0, 0.5, 1.3


@pytest.fixture(scope="module")
def rotating():
    """Brownian motion with a drift, on a circle. Also the log density of each number of turns in each
    interval."""
    gaps = np.diff(TIMES)
    steps = np.random.default_rng(2).normal(SPEED * gaps, SPREAD * np.sqrt(gaps))
    series = Series(TIMES, np.r_[0, np.cumsum(steps)] % TURN, period=TURN)
    model, ones = make_request(series).model(), np.ones(2)
    # The tables are for a circle of another length, which the family's pace makes up for.
    family = model.family.settled(InitialEstimate(ones, ones, ones, ones, ones, {}), model.domain)[0]
    values = {
        "cyclic_alpha": np.full(16, SPEED * TURN / SPREAD**2),
        "cyclic_xi": np.full(16, np.log(TURN / SPREAD)),
    }
    counts = np.arange(-5, 6)[:, None]
    logs = stats.norm.logpdf(np.diff(series.values) + TURN * counts, SPEED * gaps, SPREAD * np.sqrt(gaps))
    return replace(model, family=family), values, series, logs


def test_the_likelihood_on_a_circle_sums_over_the_turns(rotating):
    model, values, series, logs = rotating
    assert model.drift_at(values, [1.0, 7.5]) == pytest.approx(SPEED)
    assert close(model, values, series, logsumexp(logs, axis=0).sum())
    assert not close(model, values, series, logs.max(axis=0).sum())


def test_the_sampler_draws_the_turns_from_their_posterior(rotating):
    model, values, series, logs = rotating
    chain, counts = chain_at(model, values, series), []
    for sweep in range(3000):
        chain.turns.step(chain.current, 1e3, Randomness(0, 0, sweep))
        counts.append(chain.turns.state()["counts"])
    exact = np.arange(-5, 6) @ np.exp(logs - logsumexp(logs, axis=0))
    assert (
        np.abs(np.mean(counts, axis=0) - exact).max()
        < 0.08
        < np.abs(logs.argmax(axis=0) - 5 - exact).max() / 4
    )
