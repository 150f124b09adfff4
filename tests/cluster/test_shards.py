"""The coordinator and its shares, in one process. The same through Ray is in test_actors.py."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_fits import MALA, assert_same, fit, resume, series

from raydiff.cluster import advice, messages, worker
from raydiff.cluster.pools import Placement
from raydiff.cluster.shards import Share, balance
from raydiff.data.slicing import take
from raydiff.errors import LimitError
from raydiff.sampling.posterior import Posterior
from raydiff.store.runs import open_run

TRAJECTORIES = [take(series(), np.arange(start, start + 25)) for start in range(0, 300, 25)]


def share_out(monkeypatch, shards):
    """Gives the worker shards that it reaches by messages alone. Returns the methods that they served."""
    served = []

    def ask(share, method, *arguments):
        served.append(method)
        reply = messages.answer(share, messages.pack((method, arguments)))
        return lambda: messages.unpack(reply)

    monkeypatch.setattr(
        worker, "Worker", partial(worker.Worker, [partial(ask, Share()) for _ in range(shards - 1)])
    )
    return served


@pytest.mark.parametrize(
    ("shards", "options"),
    [
        (2, {}),
        (20, {}),
        (3, MALA),
        (3, {"error": 0.05}),
        (2, {"noise": True}),
        (3, {"data": TRAJECTORIES}),
        (5, {"data": TRAJECTORIES, "noise": True}),
    ],
    ids=["two", "more-than-blocks", "mala", "error", "noise", "trajectories", "noisy-trajectories"],
)
def test_draws_do_not_depend_on_the_shards(tmp_path, monkeypatch, shards, options):
    fit(tmp_path / "one", draws=30, **options)
    with monkeypatch.context() as patch:
        served = share_out(patch, shards)
        fit(tmp_path / "many", draws=10, **options)
    resume(tmp_path / "many", draws=20)
    served_later = share_out(monkeypatch, shards + 1)
    resume(tmp_path / "many", draws=30)
    assert "evaluate" in served and "restore" in served_later
    assert_same(tmp_path / "one", tmp_path / "many")


def test_a_limit_that_a_shard_reaches_stops_the_run(tmp_path, monkeypatch):
    fit(tmp_path / "run")
    share_out(monkeypatch, 3)
    with pytest.raises(LimitError):
        resume(tmp_path / "run", draws=30, max_points=5)


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.floats(1, 1000), min_size=1, max_size=60), st.integers(1, 9))
def test_shares_cover_the_blocks_with_about_equal_work(work, parts):
    work = np.array(work)
    shares = balance(work, parts)
    assert [block for first, stop in shares for block in range(first, stop)] == list(range(len(work)))
    assert len(shares) == min(parts, len(work)) and all(stop > first for first, stop in shares)
    assert max(work[first:stop].sum() for first, stop in shares) <= work.sum() / len(shares) + 2 * work.max()


def test_it_says_when_shards_will_not_pay(tmp_path, monkeypatch):
    stored = open_run(fit(tmp_path / "run", draws=1).path)
    problem = Posterior(stored.series, stored.plan, stored.settings)
    assert advice.shard_advice(Placement(), problem) is None
    assert "will not pay" in advice.shard_advice(Placement(shards=2), problem)
    assert "no effect" in advice.shard_advice(Placement(ray=False, shards=2), problem)
    monkeypatch.setattr(advice, "LEAST_SHARE", 100)
    assert advice.shard_advice(Placement(shards=2), problem) is None
