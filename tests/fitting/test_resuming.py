import shutil
from dataclasses import replace

import numpy as np
import pytest
from small_fits import MALA, assert_same, files_in, fit, iterations, resume, series

import raydiff
from raydiff.cluster import tasks
from raydiff.data.slicing import take
from raydiff.fitting import rounds
from raydiff.sampling.posterior import Posterior
from raydiff.store.writing import RunWriter


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return fit(tmp_path_factory.mktemp("finished") / "run").path


@pytest.fixture
def run(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "run")


def fit_in_snatches(path, monkeypatch, every, **options):
    """Interrupts the fit after every few checkpoints, until it ends. Returns where the chains stood."""
    commit, commits, stops = RunWriter.commit, [], []

    def commit_and_stop(*arguments):
        commit(*arguments)
        commits.append(None)
        if len(commits) % every == 0:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(RunWriter, "commit", commit_and_stop)
        while True:
            try:
                fit(path, **options)
                return stops
            except KeyboardInterrupt:
                stops.append(iterations(path))


def in_pieces(data):
    return [take(data, np.arange(start, start + 30)) for start in range(0, len(data), 30)]


@pytest.mark.parametrize(
    "options",
    [{}, MALA, {"thin": 3}, {"error": 0.05}, {"noise": True}, {"data": in_pieces(series())}],
    ids=["hmc", "mala", "thin", "error", "noise", "trajectories"],
)
def test_an_interrupted_run_equals_an_uninterrupted_one(tmp_path, monkeypatch, options):
    fit(tmp_path / "whole", **options)
    order = tasks.ChainHandle.order

    def short_order(track, *given):
        return order(track, *given)._replace(until=min(track.iteration + 11, track.until), save=True)

    monkeypatch.setattr(tasks.ChainHandle, "order", short_order)
    stops = fit_in_snatches(tmp_path / "pieces", monkeypatch, 2, **options)
    assert max(stops[0]) < 30 < min(stops[-1])
    assert_same(tmp_path / "whole", tmp_path / "pieces")


def test_interruptions_do_not_change_where_the_rounds_end(tmp_path, monkeypatch):
    monkeypatch.setattr(rounds, "FIRST_TOTAL", 200)
    monkeypatch.setattr(rounds, "HOPELESS", 0)
    monkeypatch.setattr(Posterior, "draw_cap", lambda *_: 150)
    assert min(fit(tmp_path / "whole", draws=None).summary()["draws_done"]) > 100
    assert len(fit_in_snatches(tmp_path / "pieces", monkeypatch, 1, draws=None)) >= 4
    assert_same(tmp_path / "whole", tmp_path / "pieces")


def test_an_extended_run_equals_one_that_was_long_from_the_start(run, tmp_path, monkeypatch):
    long = fit(tmp_path / "long", draws=230)
    monkeypatch.setattr(rounds, "LONGEST_ROUND", 50)
    fit(run, draws=100)
    assert resume(run, draws=230).summary()["finished"]
    assert_same(run, long.path)


def test_a_finished_run_is_returned_untouched_without_ray(run, monkeypatch):
    monkeypatch.setattr("raydiff.cluster.pools.ray_session", None)
    before = files_in(run)
    for again in (fit(run, ray=True), fit(run, seed=None, draws=5), resume(raydiff.load(run), ray=True)):
        assert again.summary()["draws_done"] == [20, 20]
    assert files_in(run) == before


def test_fewer_draws_finish_a_run_early_and_lose_none(run, monkeypatch):
    commit = RunWriter.commit

    def commit_and_stop(*arguments):
        commit(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(tasks, "BATCH_SECONDS", 0.01)
        patch.setattr(RunWriter, "commit", commit_and_stop)
        with pytest.raises(KeyboardInterrupt):
            resume(run, draws=10**9)
    most = max(raydiff.load(run).summary()["draws_done"])
    summary = resume(run, draws=10).summary()
    assert most > 20 and summary["finished"] and summary["draws_done"] == [most, most]


@pytest.mark.parametrize(
    ("options", "difference"),
    [
        ({"seed": 2}, "--seed is 1 there and 2 here"),
        ({"chains": 3}, "--chains is 2 there and 3 here"),
        ({"tune": None}, "--tune is 30 there"),
        ({"noise": True}, "--noise is off there and on here"),
        ({"model": {"lamperti": {"knots": 4}}}, "model.lamperti.knots is not set there and 4 here"),
        ({"to": 20}, "300 observations there and 201 here"),
        ({"error": 0.1}, "only the data here have the column error"),
        ({"data": replace(series(), values=series().values + (np.arange(300) == 6) / 8)}, "observation 7 is"),
    ],
)
def test_another_request_is_refused_with_the_difference(run, options, difference):
    before = files_in(run)
    with pytest.raises(raydiff.InputError, match=difference):
        fit(run, draws=50, **options)
    assert files_in(run) == before


@pytest.mark.parametrize("limit", ["max_points", "max_work"])
def test_a_limit_stops_the_run_whole_and_can_be_raised(run, tmp_path, limit):
    with pytest.raises(raydiff.LimitError, match=f"--{limit.replace('_', '-')}.*raydiff resume"):
        resume(run, draws=40, **{limit: 5})
    stopped = raydiff.load(run).summary()
    assert stopped["draws_done"] == [20, 20] and not stopped["finished"]
    assert "limit" in [warning["code"] for warning in stopped["warnings"]]
    with pytest.raises(raydiff.LimitError):
        resume(run)
    raised = resume(run, **{limit: 10**7}).summary()
    assert "limit" not in [warning["code"] for warning in raised["warnings"]]
    assert_same(run, fit(tmp_path / "free", draws=40).path)
