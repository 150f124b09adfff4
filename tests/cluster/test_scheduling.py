import pytest
from small_fits import assert_same, fit

from raydiff.cluster import pools, scheduling, tasks
from raydiff.cluster.messages import WorkerLost
from raydiff.cluster.pools import LocalPool, Placement
from raydiff.cluster.scheduling import Job, run_jobs
from raydiff.cluster.starting import ClusterError
from raydiff.cluster.tasks import Call


def losing(monkeypatch, when):
    """The worker dies with its result whenever `when` says so of that result's number."""
    results = []

    class Mortal(LocalPool):
        def wait(self):
            found = super().wait()
            results.append(None)
            if not when(len(results)):
                return found
            self.__init__()
            return [(slot, WorkerLost("It was killed.")) for slot, _ in found]

    monkeypatch.setattr(pools, "LocalPool", Mortal)
    return results


def test_lost_work_is_done_again_from_the_checkpoint(tmp_path, monkeypatch):
    fit(tmp_path / "calm", noise=True)
    order = tasks.ChainHandle.order

    def short_order(track, *given):
        return order(track, *given)._replace(seconds=1e-9, save=track.iteration % 4 == 3)

    monkeypatch.setattr(tasks.ChainHandle, "order", short_order)
    results = losing(monkeypatch, lambda number: number % 7 == 0)
    fit(tmp_path / "stormy", noise=True)
    assert len(results) > 7 * 2 * scheduling.MOST_LOSSES
    assert_same(tmp_path / "calm", tmp_path / "stormy")


def test_work_that_kills_every_worker_is_given_up(tmp_path, monkeypatch):
    results = losing(monkeypatch, lambda _: True)
    with pytest.raises(ClusterError, match="workers in a row died"):
        fit(tmp_path / "run", chains=1)
    assert len(results) == scheduling.MOST_LOSSES


def test_a_job_that_fails_does_not_stop_the_others():
    outcomes = []

    def steps(text):
        try:
            outcomes.append((yield Call(int, (text,))))
        except ValueError:
            outcomes.append("failed")

    run_jobs([Job(steps(text), 1) for text in "1x3"], Placement(ray=False), print)
    assert outcomes == [1, "failed", 3]
