"""The knots and the prior that a series gets unasked."""

from dataclasses import replace

import numpy as np
import pytest

from raydiff.data.series import Series
from raydiff.model.estimate import InitialEstimate
from raydiff.model.family.spacing import MOST_SPANS, POTENTIAL, relaxations
from raydiff.model.model import Model
from raydiff.model.prior.gaussian import SCALE_RANGE, SPIKE, Term, assemble
from raydiff.model.prior.roughness import regions, roughness
from raydiff.model.spec import parse_model
from raydiff.sampling import scales
from raydiff.sampling.pilot_fit import PilotFit
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.settings import Settings
from raydiff.sampling.state import State, Tuning


def estimate_of(size, gap, share=1.0):
    """Values with the stationary law of dV = −V dt + dW, and that model."""
    path = np.random.default_rng(0).normal(0, 0.5**0.5, size)
    grid = np.linspace(path.min(), path.max(), 200)
    return InitialEstimate(grid, np.ones(200), -grid, path, np.full(size - 1, gap), {}, share=share)


def edges_of(estimate):
    return POTENTIAL.edges(0, estimate.x[-1], estimate, relaxations(estimate), None)


def settled(estimate, spec=None):
    series = Series(np.r_[0, estimate.durations.cumsum()], estimate.path)
    model = Model.for_series(series, parse_model(spec), None, False)
    family, values = model.family.settled(estimate, model.domain)
    plan = PilotFit(replace(model, family=family), values, np.zeros(0), np.zeros(0), 0.0)
    return Posterior(series, plan, Settings(0))


def test_spans_grow_with_the_whole_series_up_to_a_limit():
    counts = [len(edges_of(estimate_of(2000, 0.1, share))) - 1 for share in (1, 0.1, 0.01, 1e-6)]
    assert counts[0] == 16 < counts[1] < counts[2] < counts[3] == MOST_SPANS


def test_knots_crowd_with_the_data_unless_the_sampling_is_coarse():
    fine, coarse = (np.diff(edges_of(estimate_of(2000, gap))) for gap in (0.05, 5.0))
    assert fine[len(fine) // 2] < 0.6 * min(fine[0], fine[-1])
    assert coarse.min() > 0.8 * coarse.max()


def test_a_users_penalty_keeps_twelve_even_spans():
    posterior = settled(estimate_of(2000, 0.1, 0.01), {"potential": {"penalty": {3: 0.1}}})
    spans = np.diff(posterior.model.basis.potential.edges)
    np.testing.assert_allclose(spans, np.full(12, spans.mean()))


def test_a_long_series_has_regional_scales():
    short, long = (settled(estimate_of(2000, 0.1, share)).penalties for share in (1, 0.01))
    assert set(short) < set(long) and "drift_curvature_2" not in short
    assert {"drift_curvature_2", "volatility_curvature_2"} <= set(long)
    np.testing.assert_allclose((regions(4, 21) ** 2).sum(axis=0), 1)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_a_penalty_vanishes_on_polynomials_of_lower_order_alone(order):
    points = np.sort(np.random.default_rng(1).uniform(-1, 1, 15))
    rows = roughness(points, order, 300, np.arange(15.0), power=0.7)
    np.testing.assert_allclose(rows @ np.vander(points, order), 0, atol=1e-8)
    assert np.linalg.norm(rows @ points**order) > 0.01


def test_without_data_the_scales_follow_their_prior_spike_included():
    spikes, rng = [0.3, 0.0], np.random.default_rng(2)
    terms = [Term.shrinking(np.eye(2)[[k]], np.zeros(1), str(k), spike) for k, spike in enumerate(spikes)]
    prior, _ = assemble(np.zeros(2), [Term.shrinking(np.eye(2), np.zeros(2)), *terms])
    tuning = Tuning(np.zeros((2, 2)), np.zeros(2), 1.0, np.ones(1), np.eye(2, 3))
    state, drawn, rounds = State(np.zeros(2), np.zeros(2)), [], scales.SWEEPS + 1
    for _ in range(20_000):
        noise = rng.normal(size=(rounds, 4 + scales.TAILS)), rng.random(6 * rounds + 3)
        log_scales, position, _ = scales._propose(prior, tuning, np.zeros(2), state, *noise)
        state = State(position, log_scales)
        drawn.append(np.exp(log_scales))
    cuts = np.array([1 / SCALE_RANGE, 0.004, 0.05, 1.0, SCALE_RANGE])
    for spike, found in zip(spikes, np.transpose(drawn), strict=True):
        masses = np.diff((1 - spike) * np.arctan(cuts) + spike * np.arctan(cuts / SPIKE))
        np.testing.assert_allclose(
            np.histogram(found, cuts)[0] / len(found), masses / masses.sum(), atol=0.015
        )
