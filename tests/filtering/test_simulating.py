import numpy as np
import pytest
from filtering import linear_case as linear
from scipy import stats
from scipy.integrate import cumulative_trapezoid

import raydiff
from raydiff import InputError
from raydiff.filtering.paths import exact_paths

LEVEL = 0.001


def uniform(shares):
    return stats.kstest(shares, "uniform").pvalue > LEVEL


@pytest.mark.parametrize("unit", [1.0, 1e-15])
def test_coarse_steps_follow_the_exact_law_and_not_eulers(unit):
    series = raydiff.simulate(lambda v: -0.5 * v, 0.8 * unit, np.arange(20_000) * 2, start=0.0, seed=1)
    before, after = series.values[:-1] / unit, series.values[1:] / unit
    assert uniform(linear.transition(before, 2.0).cdf(after))
    assert not uniform(stats.norm(0, 0.8 * 2**0.5).cdf(after))


def test_the_square_root_process_follows_its_chi_squared_law():
    times = np.arange(10_000) * 0.5
    values = raydiff.simulate(lambda v: 1 - v, np.sqrt, times, start=1.0, seed=2).values
    scale = 4 / -np.expm1(-0.5)
    assert uniform(stats.ncx2(4, scale * values[:-1] * np.exp(-0.5)).cdf(scale * values[1:]))


def test_geometric_motion_at_irregular_times():
    gaps = np.random.default_rng(0).exponential(0.1, 3000)
    series = raydiff.simulate(lambda v: 0.1 * v, lambda v: 0.4 * v, np.r_[0, gaps.cumsum()], start=5, seed=3)
    assert uniform(stats.norm(0.02 * gaps, 0.4 * gaps**0.5).cdf(np.diff(np.log(series.values))))


def test_exact_paths_follow_the_closed_form():
    diffusion, times = linear.model().diffusion(**linear.coefficients()), np.array([0.01, 1.0, 6.0])
    paths = exact_paths(diffusion, np.full(5000, 2.0), times, np.random.default_rng(4))
    law = linear.transition(2.0, times)
    assert linear.follows(paths, law.mean(), law.std())
    assert not linear.follows(paths, law.mean(), 1.15 * law.std())


def test_exact_paths_keep_the_stationary_law_of_a_double_well(double_well):
    x, rng = np.linspace(-8, 8, 8001), np.random.default_rng(5)
    shares = cumulative_trapezoid(np.exp(2 * double_well.potential(x)), x, initial=0)
    shares /= shares[-1]
    starts = double_well.from_x(np.interp(rng.random(5000), shares, x))
    ends = exact_paths(double_well, starts, np.array([2.0]), rng)[:, 0]
    assert uniform(np.interp(double_well.to_x(ends), x, shares))


def test_a_run_is_simulated_under_its_own_volatility(example_run):
    times = np.arange(4001) * 1e-4
    series = raydiff.simulate(example_run, times, start=1.0, seed=6)
    assert series.values[0] == 1.0
    fitted = example_run.volatility(series.values[::100]).mean("state")
    allowed = 4 * np.hypot(fitted.std(), fitted.mean() / 8000**0.5)
    assert abs(np.diff(series.values).std() / 1e-2 - fitted.mean()) < allowed
    assert np.array_equal(series.values, raydiff.simulate(example_run, times=times, start=1.0, seed=6).values)


def test_a_replica_keeps_times_trajectories_and_errors(quick_fit):
    data = raydiff.read([linear.sample(np.arange(40) * 0.3 + seed, seed, error=0.1) for seed in range(3)])
    replica = raydiff.simulate(quick_fit(data), seed=7)
    for name in ("times", "trajectory", "errors", "labels"):
        assert np.array_equal(getattr(replica, name), getattr(data, name))
    assert np.all(replica.values != data.values)


def test_noise_is_added_to_the_same_path():
    clean, noisy = (raydiff.simulate(0.0, 1.0, np.arange(2000), start=0, noise=s, seed=8) for s in (0, 0.3))
    assert uniform(stats.norm(0, 0.3).cdf(noisy.values - clean.values))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"start": None}, "simulate needs"),
        ({"drift": "-v"}, "simulate needs"),
        ({"start": np.nan}, "finite"),
        ({"times": [0, 2, 1]}, "Sort"),
        ({"noise": -1}, "none negative"),
        ({"volatility": lambda v: v - 1}, "volatility is positive"),
        ({"drift": lambda v: v**3, "start": 3}, "infinity"),
    ],
)
def test_bad_input_is_named(changes, words):
    given = {"drift": 0.0, "volatility": 1.0, "times": np.arange(10), "start": 0.0, "seed": 0}
    with pytest.raises(InputError, match=words):
        raydiff.simulate(**given | changes)
