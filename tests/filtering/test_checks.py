import json
import re
from dataclasses import replace

import numpy as np
import pytest
from filtering import linear_case as linear
from scipy import stats

import raydiff
from experiments.benchmarks import checks as benchmark
from raydiff import Series
from raydiff.analysis.diagnostics.checks import MOST_OBSERVATIONS, check, check_draw
from raydiff.analysis.diagnostics.residuals import residuals
from raydiff.filtering.innovations import innovations
from raydiff.filtering.parameters import Draw
from raydiff.filtering.paths import exact_paths

IRREGULAR = np.cumsum(np.random.default_rng(0).lognormal(-1, 1.5, 400))
FAULTY = [name for name, (wanted, _, _) in benchmark.CASES.items() if wanted]


def messages(run):
    return {each["code"]: each["message"] for each in run.summary()["warnings"]}


def exact_series(diffusion, times, rng):
    return Series(times, exact_paths(diffusion, np.ones(1), times - times[0], rng)[0])


def test_residuals_are_labelled_and_never_cross_trajectories():
    parts = [linear.sample(np.arange(50.0), seed) for seed in range(2)]
    series = raydiff.read([replace(part, values=np.exp(part.values)) for part in parts])
    found = residuals(linear.model("log"), series, linear.posterior(draws=2))
    exact = np.concatenate([linear.innovations(part)[0] for part in parts])
    assert np.allclose(found.pit, stats.norm.cdf(exact), atol=0.005)
    assert list(found.trajectory) == ["1"] * 49 + ["2"] * 49
    assert np.array_equal(found.time, series.times[found.observation])


def test_coarse_double_well_residuals_are_normal_where_eulers_are_not(double_well):
    series = exact_series(double_well, np.arange(5000) * 1.0, np.random.default_rng(1))
    assert stats.kstest(innovations(Draw(double_well), series).score, "norm").pvalue > 0.001
    before = series.values[:-1]
    euler = (np.diff(series.values) - double_well.drift(before)) / double_well.volatility(before)
    assert stats.kstest(euler, "norm").pvalue < 0.001


def test_at_most_one_clean_series_in_twenty_is_flagged(double_well):
    rng, flagged = np.random.default_rng(2), []
    designs = [np.arange(500) * 0.01, np.arange(300) * 0.5, np.arange(60) * 0.1]
    for times in designs * 18 + [IRREGULAR / 3] * 6:
        flagged.append(bool(check_draw(Draw(double_well), exact_series(double_well, times, rng))["warnings"]))
    assert np.mean(flagged) <= 0.05


def test_a_fit_of_the_example_is_checked_and_clean(example_run):
    assert example_run.summary()["checked"]
    assert not benchmark.warnings_of(example_run)


@pytest.mark.parametrize("name", FAULTY)
def test_a_fit_catches_each_fault(name, quick_fit):
    wanted, make, _ = benchmark.CASES[name]
    assert wanted in messages(quick_fit(make(np.random.default_rng(3))))


def test_noise_gets_a_size_and_a_remedy_which_works(quick_fit):
    series = benchmark.regular(np.random.default_rng(4), size=600, noise=0.2)
    message = messages(quick_fit(series))["measurement-noise"]
    assert "--error" in message and "--noise" in message
    assert 0.2 / 3 < float(re.search(r"roughly ([\d.]+)", message)[1]) < 0.2 * 1.5
    assert "too small" in messages(quick_fit(series, error=0.02))["measurement-noise"]
    assert quick_fit(series, noise=True).residuals().p_value.sel(test="reversal") > 0.01


def test_errors_that_are_too_large_are_suspected():
    series = replace(linear.sample(np.arange(600) / 10), errors=np.full(600, 0.25))
    (warning,) = check(linear.model(), series, linear.posterior())["warnings"]
    assert warning["code"] == "not-markov" and "errors that are too large" in warning["message"]


def test_noise_that_dwarfs_the_steps_of_a_nonlinear_model_is_filtered(double_well):
    rng = np.random.default_rng(6)
    series = exact_series(double_well, np.arange(20_000) * 0.01, rng)
    series = replace(series, values=series.values + 0.4 * rng.normal(size=len(series)))
    assert not check_draw(Draw(double_well, 0.4), series)["warnings"]
    assert check_draw(Draw(double_well), series)["warnings"]


def test_ngc_5548_draws_measurement_noise(shared_data, quick_fit):
    assert "measurement-noise" in messages(quick_fit(shared_data("paper/c5100.txt"), time=1, value=2))


def test_a_jump_is_placed_by_its_date():
    series = replace(linear.sample(np.arange(300.0) / 10), time_origin="2020-01-01", time_unit="day")
    series.values[200:] += 2.5
    (warning,) = check(linear.model(), series, linear.posterior())["warnings"]
    assert warning["code"] == "jumps" and "2020-01-21" in warning["message"]


def test_sampling_slower_than_relaxation_is_too_coarse():
    found = check(linear.model(), linear.sample(np.arange(300.0) * 8), linear.posterior())
    assert [each["code"] for each in found["warnings"]] == ["too-coarse"]


def test_a_long_series_is_checked_in_stretches_that_reach_its_end():
    values = 0.8 * benchmark.driven(np.random.default_rng(5).normal(size=1_000_000), gap=0.001).values
    values[-5] += 1
    series = Series(np.arange(len(values)) * 0.001, values)
    found = check(linear.model(), series, linear.posterior([1.0]))
    assert found["residuals"] <= MOST_OBSERVATIONS
    assert [each["code"] for each in found["warnings"]] == ["jumps"]
    json.dumps(found, allow_nan=False)
    seen = residuals(linear.model(), series, linear.posterior([1.0], draws=1), checked=True)
    assert seen.residual.idxmax() == len(series) - 5


def test_a_wild_fit_is_reported_as_unchecked():
    found = check(linear.model(), linear.sample(np.arange(100.0)), linear.posterior(sigmas=[1e-20]))
    assert [each["code"] for each in found["warnings"]] == ["unchecked"]
