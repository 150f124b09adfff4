"""Fits with nothing but the data given."""

from dataclasses import replace

import numpy as np
import pytest
from sampling.harness import curves, discrepancy, moments, ornstein_uhlenbeck, problem_of, sample

import raydiff
from raydiff.data.series import Series
from raydiff.errors import InputError, LimitError
from raydiff.fitting.examples import TRUTH
from raydiff.model.spec import parse_model
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.settings import Settings


def holds(values, truth):
    """Whether the truth lies within four standard deviations of the posterior mean, everywhere."""
    return np.all(np.abs(values.mean(axis=0) - truth) < 4 * values.std(axis=0))


def test_a_coarse_ornstein_uhlenbeck_process_has_its_true_volatility():
    series = ornstein_uhlenbeck(2000, 1.0)
    problem = problem_of(series)
    draws = sample(problem, 500)
    slope, _ = np.polyfit(series.values[:-1], series.values[1:], 1)
    assert np.std(series.values[1:] - slope * series.values[:-1]) == pytest.approx(0.66, abs=0.04)
    assert holds(draws["volatility"], 1.0) and holds(draws["drift"], -problem.plan.states)
    assert draws["volatility"].std(axis=0).max() < 0.07


@pytest.mark.parametrize("noise", [False, True])
@pytest.mark.parametrize(
    ("time_unit", "time_origin", "unit", "origin"), [(1e-9, 0, 1e-15, 0), (365.25, 2_450_000.5, 1e6, -3e9)]
)
def test_units_and_origins_change_the_answer_by_just_that(time_unit, time_origin, unit, origin, noise):
    series = ornstein_uhlenbeck(300, 0.2)
    series = replace(series, values=series.values + noise * np.random.default_rng(1).normal(0, 0.3, 300))
    moved = Series(time_origin + time_unit * series.times, origin + unit * series.values)
    states, found = np.array([-0.8, 0.0, 0.8]), []
    for data, at, (time, size) in (
        (series, states, (1, 1)),
        (moved, origin + unit * states, (time_unit, unit)),
    ):
        problem = problem_of(data, noise=noise)
        drift, volatility = curves(problem, sample(problem, 1000), at).values()
        found.append(moments(np.hstack([drift * time / size, volatility * np.sqrt(time) / size])))
    assert discrepancy(*found) < 4


def test_learned_noise_is_recovered_on_the_papers_example():
    series = raydiff.simulate(*TRUTH, np.arange(2001) / 10, start=1.0, noise=0.15, seed=1)
    problem = problem_of(series, noise=True, tune=150)
    draws = sample(problem, 700)
    assert holds(draws["noise"], 0.15) and draws["noise"].std() < 0.006
    assert all(
        holds(draws[name], true(problem.plan.states))
        for name, true in zip(("drift", "volatility"), TRUTH, strict=True)
    )


def test_a_log_transform_reports_in_the_original_units():
    logs = ornstein_uhlenbeck(1000, 0.3)
    problem = problem_of(replace(logs, values=np.exp(logs.values)), transform="log")
    draws, v = sample(problem, 500), problem.plan.states
    assert holds(draws["volatility"], v) and holds(draws["drift"], v * (0.5 - np.log(v)))


@pytest.mark.parametrize("limit", ["max_points", "max_work"])
def test_reaching_a_limit_stops_the_chain_and_names_the_option(limit):
    problem = problem_of(ornstein_uhlenbeck(300, 1.0))
    with pytest.raises(LimitError, match=f"raise --{limit.replace('_', '-')}"):
        sample(Posterior(problem.series, problem.plan, Settings(1, **{limit: 500})), 10)


def test_a_spline_that_nothing_holds_is_refused():
    tables = {"potential": {"knots": [-30.0] * 5 + [-20, -10, 0] + [3.0] * 5, "penalty": {3: 0.0}}}
    with pytest.raises(InputError, match="no penalty holds it"):
        problem_of(ornstein_uhlenbeck(100, 0.2), parse_model(tables))


def test_data_outside_a_users_knots_draw_a_notice():
    tables = {"potential": {"knots": [-0.5] * 5 + [0.5] * 5}}
    plan = problem_of(ornstein_uhlenbeck(200, 0.2), parse_model(tables)).plan
    assert [notice.code for notice in plan.notices] == ["outside-knots"]
