"""The kernels against a plain statement of the density, and its gradient against finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from sampling.harness import ornstein_uhlenbeck, problem_of

from raydiff.data.series import Series
from raydiff.model.spec import parse_model

UNEVEN = {
    "potential": {"degree": 6, "knots": [-3.0] * 7 + [-1.2, 0.1, 0.1, 0.8] + [1.5] * 7, "penalty": {2: 0.5}},
    "lamperti": {
        "degree": 5,
        "knots": [-1.0] * 6 + [-0.3, 0.2, 0.2] + [2.0] * 6,
        "penalty": {1: 0.1, 2: 0.5},
    },
}


def three_trajectories(gap):
    series = ornstein_uhlenbeck(300, gap)
    return replace(series, trajectory=np.repeat(np.arange(3), [97, 2, 201]))


def with_errors(transform):
    series, rng = three_trajectories(0.2), np.random.default_rng(1)
    values = {None: series.values, "log": np.exp(series.values), "logit": 1 / (1 + np.exp(-series.values))}
    times = np.where(np.arange(300) % 7 == 6, series.times - 0.2, series.times).round(9)
    seen = values[transform] * (1 + 0.02 * rng.normal(size=300))
    return Series(times, seen, series.trajectory, rng.uniform(0, 0.02, 300))


def imputed(problem):
    """A target with a skeleton, a position near the pilot's, and the evaluation there."""
    target, rng = problem.target(), np.random.default_rng(0)
    position = problem.prior.centre * rng.uniform(0.98, 1.02, len(problem.prior.centre))
    position = np.r_[position, rng.normal(size=target.observations.latent)]
    lower, upper = target.bounds(position)[:2]
    (here,) = target.evaluate([position], 2 * upper, target.imputation(lower, 2 * upper, (1, 2, 3)))
    return target, 2 * upper, here


@pytest.mark.parametrize(("gap", "tables"), [(0.5, None), (0.001, None), (0.5, UNEVEN)])
def test_density_agrees_with_a_plain_statement(gap, tables):
    series = three_trajectories(gap)
    problem = problem_of(series, parse_model(tables))
    problem.plan = replace(problem.plan, boost=40.0)
    target, ceiling, here = imputed(problem)
    skeleton, coordinates, linked = target.backend.skeleton(), problem.coordinates, series.linked
    position = here.position * 1.01
    diffusion = problem.model.draw(coordinates.values(position)).diffusion
    x, owners = diffusion.to_x(series.values), np.repeat(np.arange(299), skeleton["counts"])
    points = x[owners] + skeleton["fractions"] * np.diff(x)[owners] + skeleton["offsets"]
    slopes = problem.plan.model.lamperti.width / diffusion.volatility(series.values[1:])
    each = np.diff(diffusion.potential(x)) - np.diff(x) ** 2 / (2 * gap) + np.log(slopes)
    ceilings = ceiling * problem.spans()[owners] / gap
    expected = each[linked].sum() + np.log(1 - diffusion.killing(points) / ceilings).sum()
    assert len(points) > 0 and (gap < 0.5 or np.ptp(ceilings) > 0.1 * ceiling)
    assert target.evaluate([position], ceiling)[0].value == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    "make",
    [
        lambda: problem_of(three_trajectories(0.5)),
        lambda: problem_of(three_trajectories(0.001)),
        lambda: problem_of(three_trajectories(0.5), parse_model(UNEVEN)),
        lambda: problem_of(three_trajectories(0.5), parse_model({"lamperti": {"shrinkage": [2.0, 1.0]}})),
        lambda: problem_of(with_errors(None), noise=True),
        lambda: problem_of(with_errors("log"), noise=True, transform="log"),
        lambda: problem_of(with_errors("logit"), transform="logit"),
    ],
    ids=["coarse", "fine", "uneven", "shrinkage", "noise", "log", "logit"],
)
def test_gradient_agrees_with_finite_differences(make):
    target, ceiling, here = imputed(make())
    nudges = 1e-6 * np.eye(len(here.position))
    up, down = (target.evaluate(list(here.position + sign * nudges), ceiling) for sign in (1, -1))
    differences = [(above.value - below.value) / 2e-6 for above, below in zip(up, down, strict=True)]
    np.testing.assert_allclose(here.gradient, differences, rtol=1e-5, atol=1e-5)
