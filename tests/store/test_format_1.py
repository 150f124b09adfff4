"""Runs that the first release wrote, from the archive of `make_format_1.py`."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from small_fits import assert_same, fit, resume

import raydiff
from raydiff.model.prior import default, first
from raydiff.sampling.metric import condition, with_prior
from raydiff.store.runs import open_run

KINDS = ["exact", "noisy", "log", "logit", "paper", "half"]


@pytest.fixture
def folder(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path)
    return tmp_path


def largest_error(folder, name):
    """Of the log density that a resume would sample, against that release's own."""
    stored, errors = open_run(folder / f"{name}.zarr"), []
    posterior = stored.posterior(stored.settings)
    with np.load(folder / f"{name}.npz") as saved:
        for index in range(5):
            point = {key.partition("/")[2]: saved[key] for key in saved if key.startswith(f"{index}/")}
            target, position = posterior.target(), point["position"]
            target.backend.restore(point)
            (here,) = target.evaluate([position], float(point["ceiling"]))
            curvature = np.eye(posterior.coordinates.size)
            metric, hyperprior = condition(posterior.prior, curvature, point["log_scales"])
            total = here.value + with_prior(metric, position, here.gradient)[0] + hyperprior
            errors.append(abs(total - point["log_density"]))
    return max(errors)


@pytest.mark.parametrize("name", KINDS)
def test_the_log_density_is_that_of_the_first_release(folder, name):
    assert largest_error(folder, name) < 1e-6


@pytest.mark.parametrize(
    ("constant", "factor"), [*zip(vars(first.FirstPrior()), [2, 0.1, 2, 10, 2], strict=True)]
)
def test_another_constant_would_be_noticed(folder, constant, factor, monkeypatch):
    changed = first.FirstPrior(**{constant: getattr(first.FirstPrior, constant) * factor})
    monkeypatch.setattr(first, "FirstPrior", lambda: changed)
    assert largest_error(folder, "exact") > 1e-4


@pytest.mark.parametrize("name", KINDS)
def test_they_open_and_resume(folder, name):
    old, drift = raydiff.load(folder / f"{name}.zarr"), np.load(folder / f"{name}.npz")["drift"]
    assert old.summary()["finished"] and old.tree.attrs["format_version"] == 1
    longer = resume(old.path, draws=40).drift([0.5, 0.6])
    np.testing.assert_allclose(longer[:, :10], drift, rtol=1e-9, atol=1e-12)
    assert len(np.unique(longer[:, 10:, 0])) > 10 and np.isfinite(longer).all()


def test_a_later_run_resumes_under_its_stored_prior_whatever_the_code_says(tmp_path, monkeypatch):
    fit(tmp_path / "whole")
    fit(tmp_path / "halves", draws=8)
    monkeypatch.setattr(default.DefaultPrior, "terms", lambda self, space: pytest.fail("built again"))
    resume(tmp_path / "halves", draws=20)
    assert_same(tmp_path / "whole", tmp_path / "halves")


def test_an_interrupted_sweep_of_format_1_opens_and_goes_on(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format-1-sweep.zip"), tmp_path)
    old = raydiff.load(tmp_path / "sweep")
    assert list(old.scores["status"]) == ["finished", "unfinished", "unfinished"]
    before = old.posterior["drift"].sel({"fit.seed": 1})
    new = raydiff.sweep(tmp_path / "sweep.toml", tmp_path / "sweep", ray=False, progress=False)
    assert (new.scores["status"] == "finished").all() and new.scores["score"][0] == old.scores["score"][0]
    assert [run.tree.attrs["format_version"] for run in new.runs.values] == [1, 1, 2]
    np.testing.assert_array_equal(new.posterior["drift"].sel({"fit.seed": 1}), before)
    assert new.posterior["drift"].notnull().all()
