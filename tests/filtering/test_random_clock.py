"""Under a random clock, the filter against the closed forms of `clocked_case.py`."""

from dataclasses import replace

import numpy as np
import pytest
from filtering import clocked_case, linear_case
from scipy import stats

from raydiff import Series
from raydiff.data.slicing import split
from raydiff.filtering import forecasts, imputation, likelihood, validation
from raydiff.filtering.innovations import innovations
from raydiff.filtering.pacing import random_paces
from raydiff.model.clock.random import RandomClock

OWN = {"spell_spread": 1.0, "spell_duration": 8.0, "burst_size": 0.3, "jump_rate": 0.05, "jump_size": 2.0}
CLOCK, VALUES = (*OWN.values(), 0.25), OWN | {"average_pace": 1.0}
MODEL = replace(linear_case.model(), clock=RandomClock(CLOCK[-1], dict.fromkeys(OWN, "normal(0, 1)")))
DRAW = MODEL.draw(linear_case.coefficients() | VALUES)
TIMES = np.r_[0, np.cumsum(np.random.default_rng(0).choice([0.1, 0.25, 0.25, 1.0], 400))]
SERIES, PACES = clocked_case.sample(TIMES, CLOCK)


def posterior(draws=200):
    found = linear_case.posterior(draws=draws)
    return found.assign(
        {name: (("chain", "draw"), np.full((1, draws), value)) for name, value in VALUES.items()}
    )


def test_the_likelihood_is_the_closed_form():
    value, error = likelihood.log_likelihood(DRAW, SERIES, np.random.default_rng(0))
    assert error < 0.1 and value == pytest.approx(
        clocked_case.filtered(SERIES, CLOCK)[0].sum(), abs=4 * error
    )


def test_so_it_is_on_the_narrow_grid(monkeypatch):
    series = replace(SERIES, values=SERIES.values / 20)  # too calm for that grid
    wide = clocked_case.filtered(series, CLOCK)[0].sum()
    monkeypatch.setattr(clocked_case, "LOGS", 0.4 * np.arange(-12, 12))
    monkeypatch.setattr(clocked_case, "SPELL_LOGS", 0.4 * np.arange(-9, 7))
    draw = replace(MODEL, clock=replace(MODEL.clock, step=0.4)).draw(linear_case.coefficients() | VALUES)
    value, error = likelihood.log_likelihood(draw, series, np.random.default_rng(0), tolerance=0.02)
    assert value == pytest.approx(clocked_case.filtered(series, CLOCK)[0].sum(), abs=4 * error)
    assert abs(value - wide) > 8 * error


@pytest.mark.parametrize(
    ("where", "size", "step"),
    [(slice(0), 1, 0.4), (slice(1), 14, 0.6), (slice(300), 0.05, 0.6), (slice(150), 8, 0.6)],
    ids=["mild", "a huge jump", "a very calm spell", "a very wild one"],
)
def test_the_narrow_grid_is_taken_only_if_it_reaches(where, size, step):
    shocks = np.random.default_rng(0).normal(size=8000)
    shocks[1:][where] = size * np.sign(shocks[1:][where])
    series = Series(np.arange(8000.0), shocks.cumsum())
    assert RandomClock.for_series(series, jumps=True, clustering=True).step == step


def test_trajectories_start_their_clocks_afresh():
    halves = [Series(TIMES[part], SERIES.values[part]) for part in (slice(150), slice(150, None))]
    whole = replace(SERIES, trajectory=1 * (np.arange(401) >= 150))
    value, error = likelihood.log_likelihood(DRAW, whole, np.random.default_rng(0))
    assert value == pytest.approx(
        sum(clocked_case.filtered(h, CLOCK)[0].sum() for h in halves), abs=4 * error
    )


def test_the_likelihood_with_measurement_error_is_the_sum_over_all_levels():
    series = Series(np.array([0, 0.25, 1.25, 1.35]), np.array([0.5, 1.9, 1.0, 1.1]), errors=np.full(4, 0.2))
    value, error = likelihood.log_likelihood(DRAW, series, np.random.default_rng(0), tolerance=0.01)
    assert error < 0.02 and value == pytest.approx(
        clocked_case.noisy_log_likelihood(series, CLOCK), abs=4 * error
    )


def test_residuals_are_the_closed_form_far_into_the_tails():
    series = replace(SERIES, values=np.where(np.arange(401) == 200, 5.0, SERIES.values))
    exact = clocked_case.scores(series, CLOCK)
    assert np.abs(exact).max() > 4
    np.testing.assert_allclose(innovations(DRAW, series).score, exact, atol=0.06)


def test_a_held_out_score_starts_from_the_last_spell():
    train, test = split(SERIES, 0.25)
    found = validation.score(MODEL, train, test, posterior(40))
    assert found["score"] == pytest.approx(
        clocked_case.filtered(SERIES, CLOCK)[0][len(train) - 1 :].sum(), abs=0.1
    )


@pytest.mark.parametrize("step", [0.02, 0.8], ids=["calm", "wild"])
def test_a_forecast_starts_from_the_present_spell(step):
    series = Series(np.arange(41) / 4, step * np.random.default_rng(1).normal(size=41))
    paths = forecasts.forecast(MODEL, series, posterior(), 0.25, steps=1, paths=2000).paths[:, 0]
    ahead = Series(np.arange(42) / 4, np.r_[series.values, 0.0])
    chances = clocked_case.filtered(ahead, CLOCK)[1][-1]
    laws = linear_case.transition(series.values[-1], np.exp(clocked_case.LOGS) / 4)
    assert stats.kstest(laws.cdf(paths.to_numpy()[:, None]) @ chances, "uniform").pvalue > 1e-3


def test_an_imputed_value_mixes_the_bridges_of_all_levels():
    series = Series(np.arange(41) / 4, 0.05 * np.random.default_rng(1).normal(size=41))
    paths = imputation.impute(MODEL, series, posterior(), [9.875], paths=200).paths[:, 0].to_numpy()
    _, chances, shocks = clocked_case.filtered(series, CLOCK)
    durations = np.exp(clocked_case.LOGS) / 4
    weights = chances[-1] * stats.norm.pdf(shocks[-1]) / linear_case.transition(0.0, durations).std()
    half, decay = linear_case.transition(0.0, durations / 2), np.exp(-linear_case.RATE * durations / 2)
    bridges = stats.norm(
        decay * series.values[-2:].sum() / (1 + decay**2), half.std() / np.sqrt(1 + decay**2)
    )
    assert stats.kstest(bridges.cdf(paths[:, None]) @ weights / weights.sum(), "uniform").pvalue > 1e-3


def test_simulated_paces_have_the_clocks_law():
    times = np.arange(20_000) / 4
    ours = np.log(4 * np.diff(times) * random_paces(DRAW, Series(times, times), np.random.default_rng(0)))
    theirs = np.log(clocked_case.sample(times, CLOCK)[1])
    for lag in (0, 1, 30):
        one, other = (np.cov(logs[lag:], logs[: len(logs) - lag])[0, 1] for logs in (ours, theirs))
        assert one == pytest.approx(other, abs=0.25)
    assert np.mean(ours) == pytest.approx(np.mean(theirs), abs=0.2)
