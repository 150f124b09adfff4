"""A chain's draws do not depend on how its work is cut up."""

from dataclasses import replace

import numpy as np
import pytest
from sampling.harness import ornstein_uhlenbeck, problem_of

from raydiff.sampling.chain import Chain
from raydiff.sampling.skeleton.intervals import Intervals
from raydiff.sampling.skeleton.probes import Reply


class Split:
    """The backend, with one share for each block."""

    def __init__(self, layout):
        self.parts = [Intervals(layout.share(block, block + 1)) for block in range(layout.n_blocks)]

    def evaluate(self, request):
        return Reply.join([part.evaluate(request.share(part.layout)) for part in self.parts])

    def retime(self, durations, spans):
        for part in self.parts:
            part.retime(durations[part.layout.intervals], spans[part.layout.intervals])


@pytest.fixture(scope="module", params=["hmc", "mala", "noise", "fine"])
def problem(request):
    series = ornstein_uhlenbeck(700, 0.002 if request.param == "fine" else 0.4)
    kept = np.arange(700) % 100 < 80
    series = replace(
        series, times=series.times[kept], values=series.values[kept], trajectory=np.arange(560) // 250
    )
    sampler = "mala" if request.param == "mala" else "hmc"
    return problem_of(series, noise=request.param == "noise", sampler=sampler, tune=30)


def assert_same(one, other):
    assert len(one["theta"]) == 20 and len(np.unique(one["lp"])) == 20
    for name in one:
        np.testing.assert_array_equal(one[name], other[name])


def test_a_chain_restored_at_every_iteration_makes_the_same_draws(problem):
    state, parts = Chain(problem, 1).state(), []
    for _ in range(50):
        chain = Chain(problem, 1)
        chain.restore(state)
        parts.append(chain.advance(1))
        state = chain.state()
    assert_same(
        Chain(problem, 1).advance(50), {name: np.concatenate([p[name] for p in parts]) for name in parts[0]}
    )


def test_shares_make_the_same_draws(problem):
    assert problem.layout.n_blocks > 2
    assert_same(Chain(problem, 1).advance(50), Chain(problem, 1, Split(problem.layout)).advance(50))
