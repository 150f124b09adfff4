from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from filtering import linear_case as linear
from scipy import stats

import raydiff
from raydiff import InputError, LimitError, Series
from raydiff.filtering.forecasts import forecast, table
from raydiff.filtering.imputation import impute
from raydiff.filtering.paths import exact_paths
from raydiff.model.family.knots import spec_of
from raydiff.model.model import Model

TIMES = np.r_[np.arange(20) * 0.3, 16 + np.arange(20) * 0.3]


@pytest.mark.parametrize("error", [0.0, 0.7])
def test_a_forecast_follows_the_closed_form(error):
    series = linear.sample(TIMES, error=error)
    found = forecast(linear.model(), series, linear.posterior(draws=400), 1.0, steps=5)
    mean, sd = linear.conditional(series, TIMES[-1] + found.time.to_numpy())
    assert linear.follows(found.paths, mean, sd)
    unfiltered = linear.transition(series.values[-1], found.time.to_numpy())
    assert linear.follows(found.paths, unfiltered.mean(), unfiltered.std()) == (error == 0)
    assert list(table(found)) == ["time", "mean", "q05", "q25", "q50", "q75", "q95"]
    assert np.all(abs(stats.norm(mean, sd).cdf(found.q95) - 0.95) < 4 * (0.05 * 0.95 / 4000) ** 0.5)


def test_a_forecast_carries_the_uncertainty_of_the_parameters():
    series, rates, sigmas = linear.sample(TIMES), (0.5, 0.5), (0.4, 1.6)
    ends = forecast(linear.model(), series, linear.posterior(rates, sigmas), 1.0, steps=1).paths[:, 0]
    laws = [linear.transition(series.values[-1], 1.0, *pair) for pair in zip(rates, sigmas, strict=True)]
    assert stats.kstest(ends, lambda v: (laws[0].cdf(v) + laws[1].cdf(v)) / 2).pvalue > 0.001


@pytest.mark.parametrize("error", [0.0, 0.5])
def test_imputed_paths_follow_the_closed_form(error):
    series, times = linear.sample(TIMES, error=error), np.array([15.8, 0.1, 6.0, 7.0, 11.0])
    found = impute(linear.model(), series, linear.posterior(), times, paths=1000)
    mean, sd = linear.conditional(series, times)
    assert linear.follows(found.paths, mean, sd)
    brownian = np.interp(times, series.times, series.values)
    assert not linear.follows(found.paths, brownian, sd)


def test_imputed_paths_cross_a_barrier_as_exact_ones_do(double_well):
    """Given exact ends, an imputed midpoint must be distributed as the one that was left out."""
    rng = np.random.default_rng(1)
    paths = exact_paths(double_well, np.full(12_000, -1.0), np.array([0.5, 3.0]), rng)
    crossed = paths[paths[:, 1] > 0.5][:999]
    times = np.arange(2 * len(crossed)) * 3.0
    series = Series(times, np.c_[np.full(len(crossed), -1.0), crossed[:, 1]].ravel())
    draws = xr.Dataset({"theta": ("a", double_well.theta), "xi": ("b", double_well.xi)})
    model = Model.from_spec(spec_of(double_well.model))
    found = impute(model, series, draws.expand_dims(chain=1, draw=1), times[::2] + 0.5, paths=4)
    assert len(crossed) > 500
    assert stats.ks_2samp(found.paths.to_numpy().ravel(), crossed[:, 0]).pvalue > 0.001


def test_by_default_the_long_gaps_are_filled_and_exact_values_are_kept():
    series = linear.sample(TIMES)
    found = impute(linear.model(), series, linear.posterior(), paths=5)
    assert TIMES[19] < found.time.min() < TIMES[19] + 0.5 and TIMES[20] - 0.5 < found.time.max() < TIMES[20]
    known = impute(linear.model(), series, linear.posterior(), TIMES[[0, 7, -1]], paths=5)
    assert np.allclose(known.paths, series.values[[0, 7, -1]])


def test_a_named_trajectory_under_a_transform():
    parts = [linear.sample(TIMES, seed) for seed in range(3)]
    series = raydiff.read([replace(part, values=np.exp(part.values)) for part in parts])
    fitted = linear.model("log"), series, linear.posterior()
    ahead = forecast(*fitted, 0.5, steps=1, trajectory="2")
    assert linear.follows(np.log(ahead.paths), *linear.conditional(parts[1], [TIMES[-1] + 0.5]))
    inside = impute(*fitted, [6.0], trajectory="1")
    assert linear.follows(np.log(inside.paths), *linear.conditional(parts[0], [6.0]))
    with pytest.raises(InputError, match="Say which"):
        impute(*fitted)
    with pytest.raises(InputError, match="no trajectory 'x'"):
        forecast(*fitted, 1.0, trajectory="x")


def test_bad_requests_are_named():
    fitted = linear.model(), linear.sample(TIMES), linear.posterior()
    for horizon in (0, -1.0, np.nan, "1"):
        with pytest.raises(InputError, match="horizon"):
            forecast(*fitted, horizon)
    with pytest.raises(LimitError, match="shorter horizon"):
        forecast(*fitted, 1e12)
    with pytest.raises(InputError, match="outside the series"):
        impute(*fitted, [100.0])
