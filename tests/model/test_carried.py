"""Coordinates in which the potential stays with the values as σ changes."""

import numpy as np
import pytest
from sampling.harness import ornstein_uhlenbeck

from raydiff.fitting.request import make_request
from raydiff.model.family.carried import CarriedSplines
from raydiff.model.model import Model
from raydiff.sampling.initial_estimate import first_estimate


def model_for(gap, **options):
    series = ornstein_uhlenbeck(600, gap)
    return series, make_request(series, **options).model()


@pytest.fixture(scope="module")
def settled():
    """A model, its reference position, and one at which σ has tilted with the range in x kept."""
    series, model = model_for(0.5, clustering=True)
    family, values = model.family.settled(
        first_estimate(series, model.domain, model.measurement), model.domain
    )
    block = family.block()
    moved = (reference := block.position(values)).copy()
    xi = values["xi"] + np.linspace(-0.4, 0.4, len(values["xi"]))
    moved[block.lamperti] = xi + np.log(np.exp(values["xi"]).sum() / np.exp(xi).sum())
    return Model(family, *model.parts[1:]), reference, moved


def test_only_a_coarse_series_with_a_random_clock_gets_them():
    chosen = [model_for(gap, jumps=jumps)[1] for gap, jumps in ((0.5, True), (0.01, True), (0.5, False))]
    assert [isinstance(each.family, CarriedSplines) for each in chosen] == [True, False, False]
    assert ["base_pace" in each.clock.priors for each in chosen] == [True, False, False]


def test_the_potential_at_each_value_hardly_moves(settled):
    model, reference, moved = settled
    block, states = model.family.block(), np.linspace(-1.2, 1.2, 20)

    (theta, xi), (carried, tilted) = (block.values(each).values() for each in (reference, moved))
    before, design = (model.potential.design(model.to_x(each, states)) for each in (xi, tilted))
    assert np.ptp(carried @ design - theta @ before) < 0.01 * np.ptp(theta @ (design - before))


def test_the_gradient_and_the_way_back(settled):
    block, moved = settled[0].family.block(), settled[2]
    gradient, nudges = np.random.default_rng(0).normal(size=block.splines.size), 1e-6 * np.eye(block.size)
    rises = [(block.to_splines(moved + each) - block.to_splines(moved - each)) @ gradient for each in nudges]
    assert np.allclose(block.linearised(moved)[1](gradient), np.divide(rises, 2e-6), atol=1e-5)
    assert np.allclose(block.position(block.values(moved)), moved)


def test_a_stored_model_has_the_same_coordinates(settled):
    model, _, moved = settled
    again = Model.from_dict(model.to_dict()).family.block()
    assert np.array_equal(again.to_splines(moved), model.family.block().to_splines(moved))
