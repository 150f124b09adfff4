"""Each way of failing to converge gets its own explanation."""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from raydiff.analysis.diagnostics.causes import Evidence, cause, enough, symptom
from raydiff.analysis.diagnostics.convergence import diagnose


def chains(draws=400, memory=0.0):
    noise = np.random.default_rng(0).normal(size=(2, 4, draws + 1000, 3))
    values = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=2)[:, :, 1000:]
    variables = {"drift": values[0], "volatility": values[1]}
    return xr.Dataset(
        {name: (("chain", "draw", "state"), each) for name, each in variables.items()},
        coords={"draw": np.arange(draws), "state": [1.0, 2.0, 3.0]},
    )


def explained(draws, acceptance=(0.8,) * 4, **facts):
    return cause(Evidence(draws, diagnose(draws), list(acceptance), **facts))


def test_a_short_run_is_not_blamed_on_the_data():
    reason, more_will_do = explained(chains(40), faults={"jumps"})
    assert "too short" in reason
    assert more_will_do


@pytest.mark.parametrize("fault", ["too-coarse", "measurement-noise"])
def test_slow_chains_are_blamed_on_a_fault_in_the_data(fault):
    reason, more_will_do = explained(chains(memory=0.99), faults={"jumps", fault})
    assert f"follow the warning {fault}" in reason
    assert not more_will_do


def test_a_milder_fault_does_not_rule_out_more_draws():
    reason, more_will_do = explained(chains(memory=0.99), faults={"jumps"})
    assert "see the warning jumps" in reason
    assert more_will_do


def test_slow_chains_are_blamed_on_gaps_that_fill_most_of_the_time():
    assert "Long gaps make up 90%" in explained(chains(memory=0.99), unobserved=0.9)[0]


def test_the_slowest_place_is_named():
    draws = chains()
    draws.volatility[1, :, 2] += 3
    assert "volatility near 3.00" in explained(draws)[0]


def test_chains_that_still_move_one_way_need_more_warm_up():
    draws = chains()
    assert "--tune 2000" in explained(draws + draws.draw / 80, tune=500)[0]


def test_a_stuck_chain_is_named():
    assert explained(chains(), acceptance=(0.8, 0.8, 0.01, 0.8))[0].startswith("Chain 2 rejects")
    assert symptom(diagnose(chains() * 0)) == "The chains have not moved."


def test_the_papers_sampler_is_offered_the_faster_one():
    assert "--sampler hmc" in explained(chains(memory=0.99), sampler="mala")[0]


@pytest.mark.parametrize(("draws", "ess"), [(10, np.nan), (500, 50.0), (3000, 399.0)])
def test_the_advised_length_should_reach_the_wanted_ess(draws, ess):
    assert enough(draws, ess) >= max(2 * draws, np.nan_to_num(400 * draws / ess))
