import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from filtering import linear_case as linear

import raydiff
from raydiff import InputError, LimitError, Series
from raydiff.filtering.choosing import filter_for
from raydiff.filtering.parameters import Draw

REFERENCE = Path(__file__).parents[1] / "reference"
TIMES = np.cumsum(np.random.default_rng(0).exponential(1.0, 30))


def estimate(series, **options):
    found = raydiff.log_likelihood(linear.SPEC, series, **linear.coefficients() | options)
    return float(found.log_likelihood), float(found.log_likelihood_se)


@pytest.mark.parametrize("name", ["double_well", "long_gaps", "noisy"])
def test_matches_the_reference(name):
    point = json.loads((REFERENCE / f"{name}.json").read_text())["log_likelihood_at"]
    files, reading = (REFERENCE / f"{name}.{kind}" for kind in ("toml", "csv")), {}
    if name == "noisy":
        reading["error"] = "error"
    found = raydiff.log_likelihood(*files, theta=point["theta"], xi=point["xi"], **reading)
    assert found.log_likelihood_se < 0.1
    assert abs(found.log_likelihood - point["value"]) < 4 * found.log_likelihood_se


@pytest.mark.parametrize("error", [0.0, 0.4])
def test_is_unbiased_even_with_two_particles(error):
    series = linear.sample([0, 0.4, 3, 5], error=error)
    count = 20_000
    copies = Series(
        np.tile(series.times, count),
        np.tile(series.values, count),
        np.repeat(np.arange(count), 4),
        np.full(4 * count, error),
    )
    made = filter_for(Draw(linear.model().diffusion(**linear.coefficients())), copies, 2)
    logs = made.log_likelihoods(2, np.random.default_rng(1)).reshape(count, -1).sum(axis=1)
    ratios = np.exp(logs - linear.innovations(series)[1].sum())
    error_of_mean = ratios.std() / count**0.5
    assert abs(ratios.mean() - 1) < 4 * error_of_mean
    assert np.log(ratios).mean() < -4 * error_of_mean, "the test could not tell a biased estimate"


def test_the_stated_error_is_the_real_one():
    series = linear.sample(TIMES)
    values, errors = np.transpose([estimate(series, particles=8, seed=seed) for seed in range(60)])
    scores = (values - linear.innovations(series)[1].sum()) / errors
    assert abs(scores.std() - 1) < 4 / (2 * 60) ** 0.5


def test_a_gap_of_five_hundred_relaxation_times():
    series = linear.sample([0, 1, 1001, 1002])
    value, error = estimate(series)
    assert error < 0.1
    assert abs(value - linear.innovations(series)[1].sum()) < 4 * error


def test_stated_and_further_errors_add_in_quadrature_at_repeated_times():
    series = linear.sample(np.repeat(TIMES, 2), error=0.5)
    value, error = estimate(replace(series, errors=np.full(60, 0.3)), noise=0.4)
    assert abs(value - linear.innovations(series)[1].sum()) < 4 * error < 0.4


def test_vanishing_errors_give_the_exact_answer():
    series = linear.sample(TIMES)
    value, error = estimate(series, error=1e-7)
    assert abs(value - linear.innovations(series)[1].sum()) < 4 * error < 0.4


def test_trajectories_add_and_a_transform_brings_its_jacobian():
    parts = [linear.sample(TIMES, seed) for seed in range(3)]
    exact = sum(linear.innovations(part)[1].sum() - part.values[1:].sum() for part in parts)
    value, error = estimate([replace(part, values=np.exp(part.values)) for part in parts], transform="log")
    assert abs(value - exact) < 4 * error < 0.4


def test_a_run_gives_one_value_for_each_draw(example_run):
    series = raydiff.read(example_run.series, to=10)
    found = raydiff.log_likelihood(example_run, series, draws=5)
    assert found.log_likelihood.mean() < found.score < found.log_likelihood.max()
    last = found.isel(sample=-1)
    draw = example_run.posterior.sel(chain=last.chain, draw=last.draw)
    alone = raydiff.log_likelihood(example_run, series, theta=draw.theta, xi=draw.xi, seed=5)
    errors = np.hypot(alone.log_likelihood_se, last.log_likelihood_se)
    assert abs(alone.log_likelihood - last.log_likelihood) < 4 * errors


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"theta": [1.0]}, "theta= as 6 finite numbers"),
        ({"xi": None}, "xi= as 4"),
        ({"xi": np.full(4, 800.0)}, "too extreme"),
        ({"noise": True}, "standard deviation"),
        ({"tolerance": 0}, "positive"),
        ({"particles": 0}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"transform": "log"}, "impossible under"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(InputError, match=words):
        estimate(linear.sample(TIMES), **options)


def test_endless_work_is_refused():
    with pytest.raises(LimitError, match="shorter"):
        estimate(linear.sample([0, 1, 1e12]))
