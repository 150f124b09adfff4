from dataclasses import replace

import numpy as np
import pytest
from filtering import grid_solver
from filtering import linear_case as linear
from scipy import special, stats

from raydiff import Series
from raydiff.filtering.innovations import innovations
from raydiff.filtering.likelihood import log_likelihood
from raydiff.filtering.parameters import Draw
from raydiff.filtering.paths import exact_paths
from raydiff.model.domain.bounded import Bounded
from raydiff.model.domain.positive import Positive
from raydiff.numerics import normal

IRREGULAR = np.cumsum(np.random.default_rng(0).lognormal(-1, 1.5, 400))


def linear_draw(transform=None):
    return Draw(linear.model(transform).diffusion(**linear.coefficients()))


def simulated(diffusion, times, error=0.0):
    rng = np.random.default_rng(1)
    values = exact_paths(diffusion, np.ones(1), times - times[0], rng)[0]
    return Series(times, values + error * rng.normal(size=len(times)))


def typical(differences):
    return np.sqrt(np.mean(differences**2))


@pytest.mark.parametrize("times", [np.arange(400) * 1e-3, np.arange(400) * 2.0, IRREGULAR])
@pytest.mark.parametrize("error", [0.0, 0.3])
def test_residuals_match_the_closed_form(times, error):
    series = linear.sample(np.sort(np.r_[times, times[:20]]) if error else times, error=error)
    found, (scores, densities) = innovations(linear_draw(), series), linear.innovations(series)
    assert typical(found.score - scores) < 0.01 and np.abs(found.score - scores).max() < 0.05
    assert np.allclose(found.spread, np.exp(stats.norm.logpdf(scores) - densities), rtol=0.2)
    assert np.allclose(found.memory, np.exp(-linear.RATE * found.gap))


@pytest.mark.parametrize("size", [8, -20, 60])
@pytest.mark.parametrize("error", [0.0, 0.03])
def test_a_jump_gets_its_own_size_as_its_score(size, error):
    series = linear.sample(np.arange(60) * 0.003, error=error)
    step = np.arange(60) >= 30
    before, after = (linear.innovations(replace(series, values=series.values + h * step))[0] for h in (0, 1))
    series.values[step] += (size - before[29]) / (after[29] - before[29])
    scores = innovations(linear_draw(), series).score
    assert abs(scores[29] - size) < 0.02
    assert np.abs(scores - linear.innovations(series)[0]).max() < 0.02


@pytest.mark.parametrize("gap", [0.1, 0.5, 2.0])
@pytest.mark.parametrize("size", [8, 20])
def test_far_tails_of_a_double_well_match_the_grid(double_well, gap, size):
    start, ends = double_well.to_x([1.0]), np.linspace(-3 - size * gap**0.5, 0, 2000)
    gaps = np.full(len(ends), gap)
    scores = grid_solver.Transitions(double_well, np.r_[ends, 3], gaps).score(start + 0 * ends, ends, gaps)
    at = np.argmin(np.abs(scores + size))
    series = Series(np.array([0, gap]), np.r_[1.0, double_well.from_x(ends[at])])
    assert abs(scores[at] + size) < 0.1
    assert abs(innovations(Draw(double_well), series).score[0] - scores[at]) < 0.02 * size


@pytest.mark.parametrize(
    ("times", "allowed"), [(np.arange(1000) * 0.1, 0.02), (np.arange(500) * 1.0, 0.05), (IRREGULAR / 3, 0.05)]
)
def test_a_double_well_matches_the_grid(double_well, times, allowed):
    series = simulated(double_well, times)
    scores = innovations(Draw(double_well), series).score
    assert typical(scores - grid_solver.exact_scores(double_well, series)) < allowed


@pytest.mark.parametrize(("gap", "error"), [(0.1, 0.15), (0.5, 0.3)])
def test_a_noisy_double_well_matches_a_filter_on_the_grid(double_well, gap, error):
    series = simulated(double_well, np.arange(500) * gap, error)
    exact = grid_solver.noisy_scores(double_well, series, error, (-2.5, 2.5))
    assert typical(innovations(Draw(double_well, error), series).score - exact) < 0.05
    assert typical(innovations(Draw(double_well, 1.5 * error), series).score - exact) > 0.1


@pytest.mark.parametrize("transform", [Positive(), Bounded(-1.0, 1.0)])
def test_errors_are_in_the_datas_units_under_a_transform(transform):
    """Small errors in the value are errors in the linear process, stretched by the transform's slope."""
    plain = linear.sample(np.arange(100) * 1e-6, error=1e-3)
    values = transform.inverse(plain.values)
    slopes = transform.slope(values)
    series, (scores, densities) = Series(plain.times, values, errors=1e-3 / slopes), linear.innovations(plain)
    assert np.abs(innovations(linear_draw(transform), series).score - scores).max() < 0.02
    value, error = log_likelihood(linear_draw(transform), series, np.random.default_rng(0))
    assert abs(value - densities.sum() - np.log(slopes[1:]).sum()) < 4 * error + 0.05


@pytest.mark.parametrize("error", [1e-7, 1e-200])
def test_vanishing_errors_give_the_scores_of_exact_values(error):
    series = linear.sample(np.arange(100) * 0.5)
    found = innovations(linear_draw(), replace(series, errors=np.full(100, error)))
    assert np.abs(found.score - linear.innovations(series)[0]).max() < 0.05


def test_a_precise_value_after_a_vague_one():
    series = linear.sample(np.arange(200) * 1e-4, error=np.where(np.arange(200) % 50 < 10, 0.5, 1e-3))
    assert np.abs(innovations(linear_draw(), series).score - linear.innovations(series)[0]).max() < 0.02


def test_residuals_repeat(double_well):
    series = simulated(double_well, np.arange(50) * 0.5, 0.2)
    assert np.array_equal(*(innovations(Draw(double_well, 0.2), series).score for _ in range(2)))


@pytest.mark.parametrize("z", [-3.0, -0.3, 2.0, 34.9, 35.1, 300.0])
def test_the_normal_tail_and_draws_from_it(z):
    assert normal.log_tail(z) == pytest.approx(special.log_ndtr(-z), abs=1e-7)
    rng = np.random.default_rng(0)
    draws = np.array([normal.draw_beyond(z, rng) for _ in range(3000)])
    assert stats.kstest(np.exp(special.log_ndtr(-draws) - special.log_ndtr(-z)), "uniform").pvalue > 0.001
