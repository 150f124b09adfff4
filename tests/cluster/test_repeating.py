"""Draws repeat whatever the number of BLAS threads, and other versions of the libraries are told of."""

import json
import shutil
from contextlib import closing

import pytest
import scipy.linalg  # noqa: F401  Its BLAS has to be loaded for the limit to reach it.
from small_fits import assert_same, command, fit, resume, write_csv
from threadpoolctl import threadpool_info, threadpool_limits

import raydiff
from raydiff.cluster.starting import LocalNode, token

MANY_SPANS = {"potential": {"knots": 40}, "lamperti": {"knots": 40}}


def version_warnings(run):
    return [each["message"] for each in run.summary()["warnings"] if each["code"] == "versions"]


def test_large_models_repeat_with_and_without_ray_and_in_a_sweep(tmp_path):
    with threadpool_limits(4):
        fit(tmp_path / "here", model=MANY_SPANS)
        assert {library["num_threads"] for library in threadpool_info()} == {4}
    with threadpool_limits(2):
        fit(tmp_path / "ray", model=MANY_SPANS, ray=True)
    assert_same(tmp_path / "here", tmp_path / "ray")
    settings = {
        "data": {"file": write_csv(tmp_path / "series.csv")},
        "fit": {"chains": 2, "tune": 30, "draws": 20, "seed": 1},
        "model": MANY_SPANS,
    }
    assert_same(tmp_path / "here", raydiff.sweep(settings, tmp_path / "sweep", progress=False).cell().path)


@pytest.mark.parametrize(("library", "told"), [("numpy", True), ("numba", True), ("xarray", False)])
def test_resuming_under_other_versions_is_noted(tmp_path, capsys, library, told):
    root = fit(tmp_path / "run").path / "zarr.json"
    document = json.loads(root.read_text())
    versions = json.loads(document["attributes"]["versions"]) | {library: "0.0.1"}
    document["attributes"]["versions"] = json.dumps(versions)
    root.write_text(json.dumps(document))
    resume(root.parent, draws=25, progress=True)
    assert (f"began with {library} 0.0.1" in capsys.readouterr().err) == told
    assert len(version_warnings(resume(root.parent, draws=30))) == told


def test_a_worker_with_other_versions_is_noted(tmp_path, monkeypatch):
    (tmp_path / "site/numpy-99.0.dist-info").mkdir(parents=True)
    (tmp_path / "site/numpy-99.0.dist-info/METADATA").write_text("Name: numpy\nVersion: 99.0\n")
    for name, value in token().items():
        monkeypatch.setenv(name, value)
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONPATH", str(tmp_path / "site"))
        node = LocalNode(cpus=1)
    with closing(node):
        words = ("fit", write_csv(tmp_path / "series.csv"), "--draws", 5, "--address", node.address())
        with command(*words, folder=tmp_path) as process:
            _, told = process.communicate()
    shutil.rmtree(tmp_path / "site")
    assert process.returncode == 0 and told.count("has numpy 99.0") == 1
    (warning,) = version_warnings(raydiff.load(tmp_path / "series.zarr"))
    assert warning.startswith("A worker has numpy 99.0")
