"""Running a sweep again: unchanged, wider, longer, or in contradiction with what is stored."""

import json
import shutil
import sys

import pytest
import xarray as xr
from sweeps import small
from sweeps.small import FIT, PENALTY

import raydiff
from raydiff import InputError
from raydiff.store.sweeps import claim


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    small.write_series(folder / "series.csv", small.values())
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        return small.run(tables(), folder / "out")


@pytest.fixture
def out(original, tmp_path, monkeypatch):
    """A copy elsewhere, which also shows that a sweep can be moved."""
    shutil.copytree(original.path.parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path / "out"


def tables(grid=None, **changes):
    return small.tables("series.csv", grid or {PENALTY: [1, 10]}, validation={}) | changes


def test_a_finished_sweep_is_left_alone_and_starts_no_ray(original, out, monkeypatch):
    before = small.stamps(out)
    monkeypatch.setattr(sys.modules["raydiff.cluster.pools"], "ray_session", None)
    xr.testing.assert_identical(small.run(tables(), out, ray=True).scores, original.scores)
    assert small.stamps(out) == before


def test_widening_reordering_and_narrowing_keep_the_old_cells(original, out):
    before = small.stamps(out)
    grid = {"fit.seed": [1], "fit.sampler": ["hmc"], PENALTY: [0.5, 10.0, 1.0]}
    wider = small.run(tables(grid), out).scores.squeeze(drop=True)
    assert list(wider["run"].values) == ["cell-002.zarr", "cell-001.zarr", "cell-000.zarr"]
    assert (wider["status"] == "finished").all()
    assert list(wider["score"].sel({PENALTY: [1, 10]})) == list(original.scores["score"])
    xr.testing.assert_identical(small.run(tables(), out).scores, original.scores)
    assert small.stamps(out, "cell-00[01].zarr/**/*") == before
    assert raydiff.load(out / "cell-002.zarr").summary()["finished"]


def test_more_draws_extend_the_cells_and_score_them_again(original, out):
    longer = small.run(tables(fit=FIT | {"draws": 30}), out)
    assert (longer.scores["draws"] == 30).all()
    assert (longer.scores["score"] != original.scores["score"]).all()
    xr.testing.assert_equal(longer.posterior.isel(draw=slice(20)), original.posterior)


def test_a_cell_that_was_extended_by_itself_is_scored_again(out):
    raydiff.resume(out / "cell-001.zarr", draws=25, ray=False, progress=False)
    assert list(small.run(tables(), out).scores["draws"]) == [20, 25]


def test_lost_files_are_made_again(original, out):
    (out / "outcomes" / "cell-000.json").write_text("{")
    shutil.rmtree(out / "cell-001.zarr")
    shutil.rmtree(out / "scores.zarr")
    assert raydiff.load(out).scores["status"][0] == "unfinished"
    small.run(tables(), out)
    xr.testing.assert_equal(xr.open_zarr(out / "scores.zarr")["score"], original.scores["score"])


@pytest.mark.parametrize(
    ("lost", "said"),
    [
        ("cell-001.zarr", "is missing from the disk"),
        ("cell-001.zarr/*", "is missing from the disk"),
        ("cell-001.zarr/posterior/theta", "lacks some of its files"),
        ("cell-001.zarr/posterior/state", "lacks some of its files"),
    ],
)
def test_a_cell_is_finished_only_while_its_run_is_on_the_disk(original, out, lost, said):
    for path in out.glob(lost):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    sweep = raydiff.load(out)
    assert list(sweep.scores["status"]) == ["finished", "unfinished"]
    assert sweep.scores["score"][1].isnull() and sweep.best.path.name == "cell-000.zarr"
    assert "1 finished, 1 unfinished" in str(sweep)
    assert f"cell-001.zarr: It had finished, but its run {said}" in str(sweep)
    xr.testing.assert_equal(small.run(tables(), out).scores, original.scores)


def test_a_refit_that_is_gone_is_reported_so(out):
    shutil.rmtree(small.run(tables(), out, refit=True).refit.path)
    sweep = raydiff.load(out)
    assert sweep.refit is None and "missing from the disk" in sweep.verdict()[-1]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"fit": FIT | {"chains": 3}}, "fit.chains is 2 there and 3 here"),
        ({"fit": FIT | {"seed": 2}}, "fit.seed is 1 there and 2 here"),
        ({"fit": FIT | {"noise": True}}, "fit.noise is false there and true here"),
        ({"model": {"potential": {"knots": 5}}}, "model.lamperti.knots is 2 there and not set here"),
        ({"validation": {"test_fraction": 0.5}}, "test_fraction is 0.25 there and 0.5 here"),
    ],
)
def test_a_changed_base_setting_is_refused_by_name(out, changes, said):
    before = small.stamps(out, "[!.]*/**/*") | small.stamps(out, "sweep.json")
    with pytest.raises(InputError, match=said):
        small.run(tables(**changes), out)
    assert small.stamps(out, "[!.]*/**/*") | small.stamps(out, "sweep.json") == before


def test_changed_training_data_are_refused_and_changed_test_data_scored_again(original, out):
    values = small.values()
    values[-1] += 0.5
    small.write_series(out.parent / "series.csv", values)
    assert (small.run(tables(), out).scores["score"] != original.scores["score"]).all()
    values[0] += 0.5
    small.write_series(out.parent / "series.csv", values)
    with pytest.raises(InputError, match="have changed since"):
        small.run(tables(), out)


def test_a_second_writer_another_folder_and_a_newer_format_are_refused(out):
    with claim(out), pytest.raises(InputError, match="another process"):
        small.run(tables(), out)
    for other in (out.parent, out / "cell-000.zarr", out.parent / "series.csv"):
        with pytest.raises(InputError, match="not a raydiff sweep"):
            small.run(tables(), other)
    manifest = json.loads((out / "sweep.json").read_text())
    (out / "sweep.json").write_text(json.dumps(manifest | {"format_version": 2}))
    with pytest.raises(InputError, match="format version 2"):
        raydiff.load(out)


def test_without_a_seed_one_is_chosen_once_for_all_cells(tmp_path):
    settings = small.tables(small.values(), {PENALTY: [1]}, fit={"chains": 1, "draws": 10, "tune": 10})
    settings["data"]["dt"] = 1
    small.run(settings, tmp_path)
    wider = small.run(settings | {"grid": {PENALTY: [1, 2]}}, tmp_path)
    assert list(wider.scores["run"].values) == ["cell-000.zarr", "cell-001.zarr"]
    assert len({run.tree.attrs["seed"] for run in wider.runs.values}) == 1
