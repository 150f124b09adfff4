"""Fits on a Ray that the caller has started."""

import os
from types import SimpleNamespace

import psutil
import pytest
import xarray as xr
from small_fits import MALA, assert_same, fit, resume, series
from sweeps import small

from raydiff.cluster import scheduling
from raydiff.cluster.pools import Placement
from raydiff.cluster.scheduling import Job, run_jobs
from raydiff.cluster.starting import ClusterError, LocalNode, ray_session, token
from raydiff.cluster.tasks import Call, SoloHandle
from raydiff.fitting.progress import Reporter
from raydiff.fitting.request import make_request
from raydiff.fitting.steps import fit_steps


@pytest.fixture(scope="module", autouse=True)
def node():
    node = LocalNode(cpus=4)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in token().items():
            patch.setenv(name, value)
        try:
            with ray_session(node.address()) as connect:
                connect()
                yield node
        finally:
            node.close()


def actors(node, role):
    processes = psutil.Process(node.process.pid).children(recursive=True)
    return [process for process in processes if " ".join(_words(process)).startswith(f"ray::{role}Actor")]


def _words(process):
    try:
        return process.cmdline()
    except psutil.Error:
        return []


def test_more_chains_than_cores_give_the_draws_of_no_ray_and_leave_ray_running(tmp_path):
    import ray

    assert_same(fit(tmp_path / "ray", chains=5, ray=True).path, fit(tmp_path / "here", chains=5).path)
    assert ray.is_initialized()


@pytest.mark.parametrize("options", [MALA, {"error": 0.05, "noise": True}], ids=["mala", "noise"])
def test_shards_give_the_same_draws_and_can_change_on_resuming(tmp_path, options):
    fit(tmp_path / "shards", ray=True, shards=2, draws=10, **options)
    resume(tmp_path / "shards", draws=20, ray=True, shards=3)
    assert_same(tmp_path / "shards", fit(tmp_path / "here", **options).path)


def test_cells_that_actors_make_alone_equal_those_of_no_ray(tmp_path, monkeypatch):
    stored, save = [], SoloHandle.save

    def noting(handles):
        stored.extend(handle.result["status"] for handle in handles)
        save(handles)

    monkeypatch.setattr(SoloHandle, "save", staticmethod(noting))
    monkeypatch.setattr(scheduling, "SOLO_POOL", 1)
    monkeypatch.chdir(tmp_path)
    tables = small.tables(series(), {"fit.seed": [1, 2, 3]}, validation={})
    alone = small.run(tables | {"fit": small.FIT | {"shards": 2}}, "solos", ray=True)
    here = small.run(tables, "here")
    assert stored == ["finished"] * 2  # The first cell is opened before there is a pool.
    xr.testing.assert_identical(alone.posterior, here.posterior)
    xr.testing.assert_identical(alone.scores, here.scores)


@pytest.mark.parametrize(("role", "shards"), [("Chain", 1), ("Shard", 2)])
def test_a_killed_actor_is_replaced(node, tmp_path, monkeypatch, role, shards):
    said, killed = [], []

    def kill_once(_, tracks, slots):
        if not killed and 0 < tracks[0].iteration < tracks[0].until:
            killed.extend(actors(node, role))
            for process in killed:
                process.kill()

    monkeypatch.setattr("raydiff.cluster.tasks.BATCH_SECONDS", 0.01)
    monkeypatch.setattr(Reporter, "watch", kill_once)
    monkeypatch.setattr(Reporter, "say", lambda _, text: said.append(text))
    fit(tmp_path / "killed", chains=1, draws=200, ray=True, shards=shards)
    assert killed and any("A worker died" in text for text in said)
    assert_same(tmp_path / "killed", fit(tmp_path / "here", chains=1, draws=200).path)


class Elsewhere:
    """An actor as seen from another machine, which cannot reach the coordinator's socket."""

    def __init__(self, actor):
        self.answer = actor.answer
        self.attend = SimpleNamespace(remote=lambda path: actor.attend.remote(f"{path}-absent"))


@pytest.mark.parametrize("place", [lambda actor: actor, Elsewhere], ids=["near", "far"])
def test_a_shard_answers_the_latest_call_from_near_or_far(node, place):
    import ray
    from sampling.harness import ornstein_uhlenbeck, problem_of

    from raydiff.cluster.actors import actor_class
    from raydiff.cluster.channels import Channel

    actor = ray.remote(actor_class("Shard")).remote()
    ray.get(actor.greet.remote(None))
    channel = Channel(place(actor))
    channel("reset", problem_of(ornstein_uhlenbeck(50, 0.1)).layout)  # whose answer is never read
    assert len(channel("skeleton")()["counts"]) == 49
    ray.kill(actor)


def test_replacement_is_bounded(monkeypatch, capsys):
    def steps():
        yield Call(os._exit, (1,))

    monkeypatch.setattr(scheduling, "MOST_LOSSES", 2)
    with pytest.raises(ClusterError, match="2 workers in a row died"):
        run_jobs([Job(steps(), 1)], Placement(), Reporter().say)
    assert capsys.readouterr().out == ""


def test_a_fits_worker_stays_light_and_has_one_thread_and_the_users_home(tmp_path, monkeypatch):
    found = []
    monkeypatch.setattr("raydiff.sampling.posterior.Posterior.draw_cap", lambda *_: 400)

    def steps():
        yield from fit_steps(make_request(series(), chains=1, tune=30, seed=1), tmp_path / "run", Reporter())
        for question in (
            "list(__import__('sys').modules)",
            "__import__('os').environ['HOME']",
            "[pool['num_threads'] for pool in __import__('threadpoolctl').threadpool_info()]",
        ):
            found.append((yield Call(eval, (question,))))

    run_jobs([Job(steps(), 1)], Placement(), print)
    modules, home, threads = found
    assert "raydiff.sampling.chain" in modules and not {"matplotlib", "xarray", "zarr"} & set(modules)
    assert home == os.path.expanduser("~") and set(threads) == {1}
