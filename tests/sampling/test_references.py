"""The posterior against answers computed without skeletons, and the two samplers against each other."""

from dataclasses import replace

import numpy as np
import pytest
from sampling.harness import curves, discrepancy, moments, ornstein_uhlenbeck, problem_of, reference, sample

from raydiff.data.series import Series
from raydiff.model.spec import parse_model
from raydiff.sampling import mala
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.settings import Settings
from raydiff.sampling.skeleton import bridges, intervals

CASES = ["double_well", "long_gaps", "noisy"]


def distance_from_reference(name, draws):
    series, spec, answer = reference(name)
    problem = problem_of(series, spec, tune=400)
    found = curves(problem, sample(problem, draws), answer["state"])
    return max(discrepancy(moments(values), answer[curve]) for curve, values in found.items())


@pytest.mark.parametrize("name", CASES)
def test_reference_posterior_is_reproduced(name):
    assert distance_from_reference(name, 8000) < 4


@pytest.mark.parametrize("name", CASES)
def test_skeletons_of_the_wrong_intensity_miss_the_reference(name, monkeypatch):
    def sparse(pieces, course, task, *rest):
        return bridges.impute(pieces, course, task._replace(ceiling=0.8 * task.ceiling), *rest)

    monkeypatch.setattr(intervals, "impute", sparse)
    assert distance_from_reference(name, 2000) > 4


@pytest.fixture(scope="module")
def small_case():
    """Few values and a firm prior, so that Algorithm 1 mixes. Returns the problem, and HMC's answer."""
    tables = {
        "potential": {"degree": 3, "knots": [-2.5] * 4 + [2.5] * 4, "penalty": {0: 0.3, 1: 0.3}},
        "lamperti": {"knots": [-1.5] * 4 + [1.5] * 4, "anchor": 0.0, "penalty": {1: 0.5, 2: 4.0}},
    }
    problem = problem_of(ornstein_uhlenbeck(25, 0.25, seed=3), parse_model(tables))
    found = curves(problem, sample(problem, 10_000), [-0.6, 0.0, 0.6])
    return problem, moments(np.hstack(list(found.values())))


def distance_of_algorithm_1(problem, answer):
    problem = Posterior(problem.series, problem.plan, Settings(2, tune=1500, sampler="mala"))
    found = curves(problem, sample(problem, 20_000), [-0.6, 0.0, 0.6])
    return discrepancy(moments(np.hstack(list(found.values()))), answer)


def test_algorithm_1_agrees_with_hmc(small_case):
    assert distance_of_algorithm_1(*small_case) < 4


def test_algorithm_1_without_its_hastings_ratio_does_not(small_case, monkeypatch):
    monkeypatch.setattr(mala, "_balance", lambda *_: 0.0)
    assert distance_of_algorithm_1(*small_case) > 4


def test_vanishing_errors_give_the_answer_for_exact_observations():
    series, spec, answer = reference("double_well")
    problem = problem_of(replace(series, errors=np.full(len(series), 1e-5)), spec, tune=400)
    for curve, values in curves(problem, sample(problem, 4000), answer["state"]).items():
        assert discrepancy(moments(values), answer[curve]) < 4


def test_the_order_of_trajectories_does_not_change_the_density():
    whole, cut = ornstein_uhlenbeck(200, 0.01), 120
    plan, values = problem_of(whole).plan, []
    for order in (np.arange(200), np.r_[cut:200, :cut]):
        labels = np.cumsum(np.isin(order, [0, cut])) - 1
        problem = Posterior(Series(whole.times[order], whole.values[order], labels), plan, Settings(1))
        target = problem.target()
        values.append(target.evaluate([problem.prior.centre], 1.0)[0])
    assert values[0].value == pytest.approx(values[1].value, rel=1e-12)
    np.testing.assert_allclose(values[0].gradient, values[1].gradient, atol=1e-8)
