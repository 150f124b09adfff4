import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from small_fits import MALA, assert_same, contents, fit, series

import raydiff
from raydiff.cluster.tasks import ChainHandle
from raydiff.fitting import progress, rounds
from raydiff.sampling.posterior import Posterior
from raydiff.store.runs import open_run


def test_a_fit_returns_a_checked_run_that_loads_again(tmp_path):
    run = fit(tmp_path / "run.zarr")
    summary = raydiff.load(tmp_path / "run.zarr").summary()
    assert run.drift([0.0, 1.0]).shape == (2, 20, 2)
    assert summary["finished"] and summary["checked"] and summary["sampling_seconds"] > 0
    assert summary["draws_done"] == [20, 20]
    assert "not-converged" in [warning["code"] for warning in summary["warnings"]]


def test_arrays_and_frames_fit_alike_and_need_no_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    times, values = series().times, series().values
    assert_same(fit(None, values, times=times).path, fit(None, pd.Series(values, index=times)).path)
    assert not list(tmp_path.iterdir())


def test_seeds_and_chains_differ_and_a_random_seed_is_kept(tmp_path):
    first = fit(tmp_path / "a", seed=None)
    assert not np.array_equal(*first.posterior.theta.to_numpy())
    assert_same(first.path, fit(tmp_path / "b", seed=first.tree.attrs["seed"]).path)
    assert contents(first.path) != contents(fit(tmp_path / "c", seed=first.tree.attrs["seed"] + 1).path)


def test_thinning_keeps_every_third_draw(tmp_path):
    every, third = fit(tmp_path / "a", draws=21), fit(tmp_path / "b", draws=7, thin=3)
    np.testing.assert_array_equal(every.tree["sample_stats"].lp[:, 2::3], third.tree["sample_stats"].lp)


def test_without_draws_it_stops_at_the_first_round_that_has_converged(tmp_path, monkeypatch):
    from raydiff.analysis.diagnostics.convergence import converged

    lengths, choose = [], rounds.next_length
    monkeypatch.setattr(rounds, "FIRST_TOTAL", 200)
    monkeypatch.setattr(
        "raydiff.fitting.steps.next_length",
        lambda *given: lengths.append(given[0].header.length) or choose(*given),
    )
    run = fit(tmp_path / "run", raydiff.example(), draws=None, tune=150)
    posterior = run.posterior.compute()
    assert len(lengths) > 1 and posterior.sizes["draw"] == lengths[-1]
    verdicts = [converged(posterior.isel(draw=slice(length))) for length in lengths]
    assert verdicts == [False] * (len(lengths) - 1) + [True]
    assert run.summary()["converged"]


@pytest.mark.parametrize(
    ("cap", "made", "said"),
    [(450, 400, "Even 450, the most"), (40_000, 800, "going on to 800")],
)
def test_a_run_stops_early_only_if_the_cap_would_be_far_too_few(
    tmp_path, monkeypatch, capsys, cap, made, said
):
    found = iter([(1.5, 10.0), (1.0, 500.0)])
    monkeypatch.setattr(rounds, "extremes", lambda _: next(found))
    monkeypatch.setattr(Posterior, "draw_cap", lambda *_: cap)
    summary = fit(tmp_path / "run", draws=None, progress=True, **MALA).summary()
    assert summary["draws_done"] == [made, made] and summary["finished"]
    assert said in capsys.readouterr().err


def test_a_run_that_does_not_converge_stops_at_the_cap_and_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(rounds, "HOPELESS", 0)
    monkeypatch.setattr(Posterior, "draw_cap", lambda *_: 450)
    summary = fit(tmp_path / "run", draws=None, progress=True, **MALA).summary()
    assert summary["draws_done"] == [450, 450] and summary["finished"] and not summary["converged"]
    assert "That is the most that is made without --draws" in capsys.readouterr().err


def test_the_model_checks_run_unasked(tmp_path):
    example = raydiff.example()
    noisy = replace(example, values=example.values + 0.2 * np.random.default_rng(1).normal(size=len(example)))
    fit(tmp_path / "run", noisy, chains=1)
    assert "measurement-noise" in [each["code"] for each in open_run(tmp_path / "run").checks["warnings"]]


def test_the_denoised_path_is_stored_and_nearer_the_truth(tmp_path):
    truth = series().values
    noisy = replace(series(), values=truth + 0.2 * np.random.default_rng(1).normal(size=len(truth)))
    path = fit(tmp_path / "run", noisy, error=0.2, draws=100).tree["summary"]
    assert np.std(path["mean"] - truth) < 0.75 * np.std(noisy.values - truth)
    assert 0.7 < np.std((path["mean"] - truth) / path["sd"]) < 1.4


def test_a_model_file_and_its_tables_mean_the_same(tmp_path):
    (tmp_path / "model.toml").write_text("[potential]\nknots = 5\npenalty = { 3 = 0.1 }\n")
    run = fit(tmp_path / "run", model=tmp_path / "model.toml")
    assert len(run.model.potential.edges) == 6
    fit(tmp_path / "run", model={"potential": {"knots": 5, "penalty": {3: 0.1}}})
    assert json.loads(run.tree.attrs["request"])["model"]["potential"]["knots"] == 5


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"chains": 0}, "--chains"),
        ({"draws": 2.5}, "--draws"),
        ({"tune": -1}, "--tune"),
        ({"shards": 0}, "--shards"),
        ({"sampler": "nuts"}, "no sampler"),
        ({"transform": "log"}, "positive values"),
        ({"address": "127.0.0.1:1"}, "only one of them"),
        ({"model": "absent.toml"}, "cannot read the model file"),
        ({"model": {"potential": {"knot": 3}}}, "not a setting"),
        ({"sampler": "mala", "noise": True}, "no measurement error"),
        ({"chain": 2}, "Did you mean chains"),
    ],
)
def test_a_bad_option_is_named_and_leaves_nothing(tmp_path, options, cause):
    with pytest.raises(raydiff.InputError, match=cause):
        fit(tmp_path / "run", **options)
    assert not list(tmp_path.iterdir())


def test_data_are_screened_before_the_pilot(tmp_path, monkeypatch):
    monkeypatch.setattr("raydiff.sampling.pilot.prepare", None)
    with pytest.raises(raydiff.UnfittableError, match="white noise"):
        fit(tmp_path / "run", np.random.default_rng(0).normal(size=500), dt=1)
    assert not list(tmp_path.iterdir())


def test_progress_shows_each_chain_with_its_time_left(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(progress, "SHORTEST_PAUSE", 0)
    monkeypatch.setattr(progress, "LONGEST_PAUSE", 0)
    fit(tmp_path / "run", chains=3, progress=True)
    told = capsys.readouterr()
    assert told.out == ""
    assert "chain 1: draws 20/20, done | chain 2: warm-up 0/30, 1 s left" in told.err


def test_one_slow_batch_does_not_set_the_time_left():
    shared = SimpleNamespace(header=SimpleNamespace(draws=90), settings=SimpleNamespace(tune=10, thin=1))
    tracks = [ChainHandle(shared, shared, index, 0, None, 40, until=100) for index in range(4)]
    tracks[0].paces.append(30.0)
    tracks[1].paces.append(0.1)
    assert [row.left for row in progress.rows(tracks, slots=2)] == ["12 s left"] * 4


@pytest.mark.parametrize(("seconds", "text"), [(0.2, "1 s"), (61, "1 min 1 s"), (90_000, "25 h 0 min")])
def test_durations(seconds, text):
    assert progress.duration(seconds) == text
