import itertools
import pickle
import signal
import threading
import time
from contextlib import nullcontext

import pytest
import xarray as xr
from small_fits import assert_same, fit, iterations, until
from sweeps import small

from raydiff.cluster import errands, pools, scheduling, tasks
from raydiff.cluster.messages import WorkerLost, answer, pack
from raydiff.cluster.orders import Batch, SoloReport
from raydiff.cluster.pools import LocalPool, Placement
from raydiff.cluster.scheduling import Job, run_jobs
from raydiff.cluster.slots import WorkerSlot
from raydiff.cluster.tasks import Call
from raydiff.cluster.worker import Worker
from raydiff.errors import ClusterError
from raydiff.store import turns
from raydiff.store.runs import open_run
from raydiff.store.sweeps import read_outcome
from raydiff.store.versions import installed


def losing(monkeypatch, when):
    """The worker dies with its result whenever `when` says so of that result's number."""
    results = []

    class Mortal(LocalPool):
        def wait(self, seconds):
            found = super().wait(seconds)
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


class Crowd:
    """Six workers in this process, which answer by pickle as Ray's do. `meddle` may replace an answer."""

    def __init__(self):
        self.idle = [WorkerSlot(Worker(), f"node {number}") for number in range(6)]
        self.sent, self._busy = [], []
        self.meddle = lambda outcome: outcome

    def want(self, slots):
        pass

    def submit(self, slot, method, *arguments):
        self.idle.remove(slot)
        self.sent.append(method)
        self._busy.append((slot, pack((method, arguments))))

    def wait(self, seconds):
        if not self._busy:
            return []
        slot, message = self._busy.pop(0)
        outcome = self.meddle(pickle.loads(answer(slot.worker, message)))
        self.idle.append(WorkerSlot(Worker()) if isinstance(outcome, WorkerLost) else slot)
        return [(slot, outcome)]


@pytest.fixture
def crowd(monkeypatch):
    """The scheduler works as on a large cluster: with threads, and with solos."""
    pool = Crowd()
    monkeypatch.setattr(pools, "ray_session", lambda address: nullcontext())
    monkeypatch.setattr(pools, "LocalPool", lambda: pool)
    monkeypatch.setattr(scheduling, "SOLO_POOL", 6)
    monkeypatch.setattr(tasks, "BATCH_SECONDS", 0.03)
    return pool


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calm")
    file = small.write_sweep(folder, '"fit.seed" = [1, 2, 3]\n"fit.noise" = [false, true]')
    return file, small.run(file, folder / "sweep")


def assert_as_calm(calm, folder):
    file, expected = calm
    found = small.run(file, folder, ray=True)
    xr.testing.assert_identical(found.scores, expected.scores)
    for name in expected.scores["run"].values.ravel():
        assert_same(folder / name, expected.path / name)


def test_on_a_large_pool_each_worker_makes_a_whole_cell(crowd, calm, tmp_path):
    assert_as_calm(calm, tmp_path)
    # The first cell is opened before there is a pool. Its calls are its pilot, its checks and its score.
    assert crowd.sent.count("call") == 3 and crowd.sent.count("solo") > 10
    assert read_outcome(tmp_path, "cell-005.zarr")["nodes"][0].startswith("node")


def test_on_a_small_pool_the_chains_are_shared_out(crowd, calm, tmp_path, monkeypatch):
    monkeypatch.setattr(scheduling, "SOLO_POOL", 7)
    assert_as_calm(calm, tmp_path)
    assert set(crowd.sent) == {"call", "advance"}


def test_a_long_cell_is_handed_back_and_goes_on_from_the_store(crowd, calm, tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "LONGEST_SOLO", 0.1)
    assert_as_calm(calm, tmp_path)
    assert "solo" in crowd.sent and crowd.sent.count("call") > 3


def test_the_cell_of_a_lost_worker_is_made_by_others(crowd, calm, tmp_path):
    reports = itertools.count()

    def lose(outcome):
        return (
            WorkerLost("It was killed.")
            if isinstance(outcome, SoloReport) and next(reports) == 7
            else outcome
        )

    crowd.meddle = lose
    assert_as_calm(calm, tmp_path)
    assert crowd.sent.count("call") == 6


def test_a_worker_with_other_libraries_makes_no_cell_alone_and_each_run_says_so(crowd, calm, tmp_path):
    for slot in crowd.idle:
        slot.versions = [installed(), installed() | {"numpy": "0.1"}]  # The second is a shard's.
    found = small.run(calm[0], tmp_path, ray=True)
    assert "solo" in crowd.sent and all("versions" in codes for codes in found.scores["warnings"].values.flat)


def test_an_interrupt_saves_the_solos_under_way(crowd, calm, tmp_path):
    def interrupt(report):
        if isinstance(report, SoloReport) and 0 < report.share < 1:
            crowd.meddle = lambda outcome: outcome
            signal.raise_signal(signal.SIGINT)
        return report

    crowd.meddle = interrupt
    with pytest.raises(KeyboardInterrupt):
        small.run(calm[0], tmp_path, ray=True)
    solos = tmp_path.glob("cell-00[1-5].zarr")
    assert any(sum(iterations(run)) and not open_run(run).finished for run in solos)
    assert_as_calm(calm, tmp_path)


def test_a_cell_that_fails_in_a_solo_is_recorded_as_usual(crowd, tmp_path):
    file = small.write_sweep(tmp_path, '"fit.seed" = [1, 2]\n"fit.max_points" = [1, 100000]')
    found, expected = small.run(file, tmp_path / "crowd", ray=True), small.run(file, tmp_path / "alone")
    assert len(expected.failures) == 2 and "solo" in crowd.sent
    xr.testing.assert_identical(found.scores, expected.scores)


def test_a_slow_store_holds_up_no_other_job_and_bounds_the_open_ones(crowd):
    opened, released, most = [], threading.Event(), []

    def steps():
        opened.append(None)
        yield Call(int, ())
        with turns.waiting():
            released.wait()

    def release():
        until(lambda: len(opened) >= errands.THREADS)
        time.sleep(0.5)
        most.append(len(opened))
        released.set()

    threading.Thread(target=release, daemon=True).start()
    run_jobs([Job(steps(), 1) for _ in range(400)], Placement(), print)
    assert len(opened) == 400 and errands.THREADS <= most[0] <= errands.THREADS + 12


@pytest.mark.parametrize(("slots", "seconds", "batches"), [(4, 0.5, 2), (1000, 5.0, 6)])
def test_batches_and_turns_grow_with_the_pool(slots, seconds, batches):
    handle, slot, orders = tasks.ChainHandle(None, None, 0, 0, None, 0), WorkerSlot(None), []
    while not (orders and orders[-1].save):
        orders.append(handle.order(slot, slots))
        handle.receive(slot, Batch(len(orders), [], None, orders[-1].seconds, 0.0, 0.0, None))
    assert [order.seconds for order in orders] == [seconds] * batches
