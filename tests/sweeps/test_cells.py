"""What a sweep's cells hold, and what becomes of those that fail."""

import json

import numpy as np
import pytest
import xarray as xr
from sweeps import small
from sweeps.small import FIT, MODEL

import raydiff
from raydiff import InputError, UnfittableError
from raydiff.model.draws import thinned
from raydiff.store.draws import Draws
from raydiff.store.runs import open_run
from raydiff.sweeps import steps
from raydiff.sweeps.stacking import stack

FILES = ["a.csv", "constant.csv", "absent.csv", "b.csv"]


@pytest.fixture(scope="module")
def crossed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crossed")
    for name, values in {"a": small.values(1), "constant": np.ones(50), "b": small.values(2)}.items():
        small.write_series(folder / f"{name}.csv", values)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        small.run(small.tables("a.csv", {"data.file": FILES, "fit.seed": [1, 2]}), "out")
    return raydiff.load(folder / "out")


def test_a_cell_equals_the_same_fit_made_alone(crossed):
    options = FIT | {"seed": 2, "ray": False, "progress": False}
    alone = raydiff.fit(crossed.path.parent / "b.csv", model=MODEL, **options)
    cell = crossed.cell({"data.file": "b.csv", "fit.seed": 2})
    xr.testing.assert_identical(cell.posterior, alone.posterior)
    found, summary = crossed.scores.sel({"data.file": "b.csv", "fit.seed": 2}), alone.summary()
    for name in ("max_rhat", "min_ess", "converged"):
        assert found[name].item() == summary[name]
    assert set(found["warnings"].item().split(",")) == {each["code"] for each in summary["warnings"]}


def test_failures_are_recorded_and_stop_no_other_cell(crossed):
    assert list(crossed.scores["status"].values[:, 0]) == ["finished", "failed", "failed", "finished"]
    assert "constant" in crossed.failures["cell-002.zarr"]
    assert "absent.csv" in crossed.failures["cell-004.zarr"]
    assert "8 cells: 4 finished, 4 failed." in str(crossed)
    with pytest.raises(InputError, match="constant"):
        crossed.cell({"data.file": "constant.csv", "fit.seed": 1})


def test_the_cells_come_in_xarray_along_the_grid(crossed):
    place = {"data.file": "b.csv", "fit.seed": 1}
    run, drift = crossed.runs.sel(place).item(), crossed.drift([4.5, 5.5])
    assert drift.dims == ("data.file", "fit.seed", "chain", "draw", "state")
    np.testing.assert_array_equal(drift.sel(place), run.drift([4.5, 5.5]))
    np.testing.assert_array_equal(crossed.volatility([5.0]).sel(place), run.volatility([5.0]))
    assert drift.sel({"data.file": "absent.csv"}).isnull().all()
    posterior = crossed.posterior.sel(place)
    np.testing.assert_array_equal(posterior["drift"], run.posterior["drift"])
    np.testing.assert_array_equal(posterior["state_value"], run.posterior["state"])


def test_draws_read_without_xarray_are_those_of_the_tree(crossed):
    stored = open_run(crossed.path / "cell-000.zarr")
    posterior = stored.tree["posterior"].to_dataset()
    xr.testing.assert_equal(stored.all_draws().to_dataset(), posterior)
    np.testing.assert_array_equal(stored.draws(["xi"], 15).to_dataset()["xi"], thinned(posterior, 15)["xi"])


def test_scores_zarr_opens_without_raydiff_and_the_summary_is_json(crossed):
    stored = xr.open_zarr(crossed.path / "scores.zarr")
    assert set(stored.variables) == set(crossed.scores.variables)
    for name, variable in crossed.scores.variables.items():
        assert str(stored[name].values.tolist()) == str(variable.values.tolist())
    assert len(json.loads(json.dumps(crossed.summary(), allow_nan=False))["cells"]) == 8


@pytest.mark.parametrize("labels", [{"fit.seed": 1}, {"data.file": "c.csv", "fit.seed": 1}, {"seed": 1}])
def test_a_place_outside_the_grid_is_an_error(crossed, labels):
    with pytest.raises(InputError, match=r"data\.file"):
        crossed.cell(labels)


def test_without_validation_there_is_no_ranking(crossed):
    assert crossed.scores["score"].isnull().all() and crossed.refit is None
    with pytest.raises(InputError, match=r"Add \[validation\]"):
        crossed.ranking()


def test_if_every_cell_fails_so_does_the_sweep_and_its_settings_can_then_change(tmp_path):
    constant = small.write_series(tmp_path / "constant.csv", np.ones(50))
    with pytest.raises(UnfittableError, match=r"Every cell failed.*constant"):
        small.run(small.tables(constant, {"fit.seed": [1, 2]}), tmp_path / "out")
    good = small.write_series(tmp_path / "good.csv", small.values())
    assert small.run(small.tables(good, {}), tmp_path / "out").scores["status"] == "finished"


def test_a_bug_in_one_cell_is_recorded_and_the_cell_is_tried_again(tmp_path, monkeypatch):
    series = [raydiff.read(small.values(seed, size), dt=1) for seed, size in ((1, 200), (2, 100))]
    settings, score = small.tables(None, {"data.file": series}, validation={}), steps._score
    with monkeypatch.context() as patch:
        patch.setattr(steps, "_score", lambda *given: score(*given) if len(given[1]) < 100 else 1 / 0)
        assert list(small.run(settings, tmp_path).scores["status"].values) == ["failed", "finished"]
    assert "ZeroDivisionError" in json.loads((tmp_path / "outcomes/cell-000.json").read_text())["traceback"]
    again = small.run(settings, tmp_path)
    assert not again.failures
    assert list(again.ranking()["best"]) == [True, True], "each series is ranked by itself"
    with pytest.raises(InputError, match="no single best"):
        _ = again.best
    assert len(again.plot(test_set=1).axes[0].get_xticks()) == 1


def test_cells_with_other_penalties_and_more_coefficients_are_joined_by_label():
    def part(penalties, size):
        roughness = xr.DataArray([float(ord(name)) for name in penalties], coords={"penalty": penalties})
        theta = xr.DataArray(np.ones(size), coords={"basis": np.arange(size)})
        return Draws.of(xr.Dataset({"roughness": roughness, "theta": theta}))

    grid = xr.DataArray([0, 0, 0], coords={"fit.seed": [1, 2, 3]})
    joined = stack([part(["b"], 1), None, part(["a", "b"], 2)], grid)
    np.testing.assert_array_equal(joined["roughness"].sel(penalty="b"), [98, np.nan, 98])
    np.testing.assert_array_equal(joined["roughness"].sel(penalty="a"), [np.nan, np.nan, 97])
    np.testing.assert_array_equal(joined["theta"].sum("basis"), [1, 0, 2])
