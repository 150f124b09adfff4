import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from small_fits import fit, resume, series, write_csv

import raydiff
from raydiff.store import files
from raydiff.store.writing import RunWriter

WITHOUT_RAYDIFF = """
import sys, xarray
sys.modules["raydiff"] = None
tree = xarray.open_datatree(sys.argv[1], engine="zarr").load()
print(tree["posterior"].drift.to_numpy().tobytes().hex())
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return fit(tmp_path_factory.mktemp("opening") / "run.zarr", noise=True)


def drift_as_read_by(python, path):
    found = subprocess.run([python, "-c", WITHOUT_RAYDIFF, path], capture_output=True, text=True, check=True)
    assert found.stderr == ""
    return bytes.fromhex(found.stdout)


def test_plain_xarray_opens_a_run(run):
    assert drift_as_read_by(sys.executable, run.path) == run.drift().to_numpy().tobytes()


def test_the_groups_and_attributes_are_as_documented(run):
    tree = xr.open_datatree(run.path, engine="zarr")
    assert set(tree.children) == {"posterior", "sample_stats", "observed_data", "summary"}
    assert set(tree["posterior"].data_vars) == {"theta", "xi", "roughness", "noise", "drift", "volatility"}
    assert {"lp", "acceptance_rate", "step_size", "n_steps", "diverging"} < set(
        tree["sample_stats"].data_vars
    )
    assert tree["posterior"].drift.dims == ("chain", "draw", "state")
    np.testing.assert_array_equal(tree["posterior"].draw, np.arange(20))
    np.testing.assert_array_equal(tree["observed_data"].value, series().values)
    assert (tree.attrs["format_version"], tree.attrs["seed"]) == (2, 1)
    assert json.loads(tree.attrs["versions"])["raydiff"] == raydiff.__version__
    np.testing.assert_allclose(tree["posterior"].drift, run.drift(tree["posterior"].state), atol=1e-10)


def test_arviz_takes_the_tree_as_it_is(run):
    arviz = pytest.importorskip("arviz", reason="the whole of ArviZ is optional")
    table = arviz.summary(xr.open_datatree(run.path, engine="zarr"), var_names=["noise"], round_to=8)
    assert float(table["mean"].iloc[0]) == pytest.approx(float(run.posterior.noise.mean()), abs=1e-6)


def test_no_file_holds_a_pickle(run):
    archives = list(run.path.rglob("*.npz"))
    assert archives
    for path in archives:
        with np.load(path, allow_pickle=False) as archive:
            assert all(archive[name].dtype.kind in "fiubU" for name in archive.files)


def test_readers_see_only_whole_draws_while_a_run_is_written(run, tmp_path, monkeypatch):
    path, seen = shutil.copytree(run.path, tmp_path / "run"), []
    write = files.write

    def look_then_write(name, *arguments):
        if "chain-" in name and ".json" in name:
            opened = raydiff.load(path)
            assert opened.drift().notnull().all() and not opened.summary()["finished"]
            seen.append((opened.summary()["draws_done"], opened.posterior.sizes["draw"]))
        write(name, *arguments)

    monkeypatch.setattr(files, "write", look_then_write)
    resume(path, draws=25)
    assert seen == [([20, 20], 20), ([25, 20], 20)]


def test_draws_not_yet_made_are_nan(run, tmp_path):
    with RunWriter(shutil.copytree(run.path, tmp_path / "run")) as writer:
        writer.resize(250)
        made = xr.open_datatree(writer.path, engine="zarr")["posterior"].theta.notnull()
    assert made.sizes["draw"] == 250 and made[:, :20].all() and not made[:, 20:].any()


@pytest.mark.skipif(
    "RAYDIFF_OTHER_PYTHON" not in os.environ,
    reason="set RAYDIFF_OTHER_PYTHON to another version of Python that has raydiff",
)
def test_two_versions_of_python_open_and_resume_each_others_runs(run, tmp_path):
    other = os.environ["RAYDIFF_OTHER_PYTHON"]
    assert drift_as_read_by(other, run.path) == run.drift().to_numpy().tobytes()
    command = [other, "-m", "raydiff"]
    ours, theirs = shutil.copytree(run.path, tmp_path / "ours"), tmp_path / "theirs"
    subprocess.run([*command, "resume", ours, "--draws", "30", "--no-ray"], check=True)
    assert raydiff.load(ours).drift().notnull().sum() == 2 * 30 * run.posterior.sizes["state"]
    data = write_csv(tmp_path / "series.csv")
    subprocess.run([*command, "fit", data, "-o", theirs, "--draws", "10", "--no-ray"], check=True)
    assert resume(theirs, draws=20).summary()["draws_done"] == [20] * 4
    assert drift_as_read_by(other, theirs) == raydiff.load(theirs).drift().to_numpy().tobytes()
