"""What every part and every pair of parts must do, beside calibration."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from contract.catalogue import (
    APART,
    MODELS,
    PARTS,
    REFUSED,
    dressed,
    each_model,
    fit_options,
    model_for,
    series_for,
)
from contract.world import world_of
from scipy import stats
from small_fits import assert_same, fit, resume

import raydiff
from raydiff.cluster.shards import Coordinator, Share
from raydiff.data.slicing import end_to_end
from raydiff.filtering.innovations import innovations
from raydiff.fitting.request import SWITCHES
from raydiff.sampling.chain import Chain


def test_every_pair_of_parts_meets_in_some_model():
    pairs = {(a, b) for one, other in combinations(PARTS.values(), 2) for a in one for b in other}
    assert pairs - APART == {pair for names in MODELS for pair in combinations(names, 2)}


@pytest.mark.parametrize("names", sorted(REFUSED), ids=", ".join)
def test_parts_that_cannot_meet_are_refused_with_the_reason(names):
    with pytest.raises(raydiff.InputError, match="circle"):
        model_for(names, series_for(names))


@each_model
def test_the_gradient_agrees_with_finite_differences(names):
    chain = world_of(names).warm
    check_gradient(chain.target, chain.current.position, chain.tuning)
    if hasattr(chain.clock, "drawn"):
        position = np.r_[chain.position[: chain.posterior.coordinates.dynamics], chain.clock.own]
        check_gradient(chain.clock.summed, position, chain.clock.tuning)


def check_gradient(target, position, tuning):
    rng = np.random.default_rng(0)
    ceiling = 2 * tuning.ceiling + 2 * target.bounds(position)[1]
    # One standard deviation along each direction changes the density by about 1.
    spreads = np.ones(len(position))
    spreads[: len(tuning.curvature)] = (1 + tuning.curvature.diagonal()) ** -0.5
    # A driver's pace also moves the knots within a gap, across which the density jumps a little.
    dynamics, drivers = target.coordinates.dynamics, target.coordinates.drivers.size
    spreads[dynamics - drivers // 5 : dynamics] = 0
    for direction in 1e-5 * spreads * rng.normal(size=(6, len(position))):
        here, up, down = (target.guide(position + sign * direction, ceiling) for sign in (0, 1, -1))
        assert (up.value - down.value) / 2 == pytest.approx(here.gradient @ direction, rel=1e-3, abs=1e-8)


def held_series(world):
    """A draw from the posterior, and a series from it that stays near the data.

    Beyond them many draws push outwards, until the series overflows. Which do depends on the processor.
    """
    paces = {
        "spell_spread": 1.0,
        "spell_duration": 10.0,
        "burst_size": 0.2,
        "jump_rate": 0.05,
        "jump_size": 0.6,
    }
    for values in world.draws(200):
        values |= paces  # where the model has them
        rng = np.random.default_rng(2)  # the same shocks, whichever draw serves
        parts = [
            world.simulate(values, np.cumsum(rng.choice([0.1, 0.3, 1.2], 40)), rng)[0] for _ in range(25)
        ]
        series = replace(end_to_end(parts), trajectory=np.arange(1000) // 40)
        if world.series.period or (np.abs(series.values - 0.5) < 0.49).all():
            return world.model.draw(values), dressed(world.names, series)
    pytest.fail("every draw let its series run away")


@each_model
def test_the_filter_predicts_simulated_series(names):
    draw, series = held_series(world_of(names))
    scores = innovations(draw, series).score
    assert stats.kstest(scores, "norm").pvalue > 1e-3
    assert scores.std() == pytest.approx(1, abs=0.1)
    assert abs(np.corrcoef(scores[1:], scores[:-1])[0, 1]) < 0.1


def local_shard():
    share = Share()
    return lambda method, *arguments: (lambda result: lambda: result)(getattr(share, method)(*arguments))


@each_model
def test_shards_make_the_same_draws(names):
    world, shards = world_of(names), Coordinator([local_shard(), local_shard()])
    shards.reset(world.posterior.layout)
    whole, shared = world.warm_copy().advance(10), Chain(world.posterior, 0, shards).advance(50)
    assert world.posterior.layout.n_blocks > 2 and len(np.unique(whole["lp"])) == 10
    for name in whole:
        np.testing.assert_array_equal(whole[name], shared[name])


@each_model
def test_a_stored_run_resumes_to_the_same_draws_and_answers_questions(names, tmp_path):
    options = fit_options(names)
    series = series_for(names, 100)
    whole = fit(tmp_path / "whole", series, **options, chains=1)
    fit(tmp_path / "halves", series, **options, chains=1, draws=8)
    resume(tmp_path / "halves", draws=20, parts=options["parts"])
    assert_same(whole.path, tmp_path / "halves")

    run = raydiff.load(tmp_path / "halves", parts=options["parts"])
    assert set(run.model.names) < set(run.posterior) and run.summary()["checked"]
    told = {"noise", "log", "logit", "wrap", "driver"} & set(names) | set(SWITCHES) & set(options)
    assert run.summary()["parts"] == sorted(told)
    times = series.times[-3:-1] + 0.05
    for values in (
        run.forecast(0.2, steps=2, paths=20).paths,
        run.impute(times, paths=8, trajectory=1).paths,
        raydiff.simulate(run, seed=0).values,
    ):
        assert abs(np.median(values) - (0.25 if series.period else 0.5)) < 0.25 and np.std(values) > 0
    # Steps of about 0.04 have a log density of about 1.8.
    assert 1.2 < float(run.log_likelihood(draws=2, particles=8).score) / len(series) < 2.4
