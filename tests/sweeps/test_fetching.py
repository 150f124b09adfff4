"""The recipe of docs/clusters.md, with real rsync and the arguments that Ray's launcher would give it."""

import shutil
import subprocess
from pathlib import Path
from unittest.mock import Mock

import pytest
import xarray as xr
import yaml
from ray.autoscaler._private.command_runner import SSHCommandRunner
from ray.autoscaler._private.util import prepare_config
from sweeps import small

import raydiff

pytestmark = pytest.mark.skipif(not shutil.which("rsync"), reason="rsync is not installed")

ROOT = Path(__file__).parents[2]
CONFIG = prepare_config(yaml.safe_load((ROOT / "cluster.yaml").read_text()))


def rsync(direction, source, target, config=CONFIG):
    """Ray builds the command. It is then run between two local folders, without ssh."""
    runner = SSHCommandRunner("", "head", None, {"ssh_user": "user"}, "raydiff", None, use_internal_ip=True)
    runner._get_ssh_target, runner._run_helper = lambda: "head", Mock()
    options = {name: config.get(name) for name in ("rsync_exclude", "rsync_filter")}
    getattr(runner, f"run_rsync_{direction}")(f"{source}/", f"{target}/", options)
    program, flag, _, *arguments = runner._run_helper.call_args.args[0]
    assert (program, flag) == ("rsync", "--rsh")
    local = [argument.removeprefix("user@head:") for argument in arguments]
    subprocess.run([program, *local], check=True, capture_output=True)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def head(tmp_path_factory):
    """A study, copied up and swept. Like most, it keeps its data and results out of git."""
    study, head = tmp_path_factory.mktemp("study"), tmp_path_factory.mktemp("head")
    small.write_sweep(study, '"fit.seed" = [1, 2]')
    (study / ".gitignore").write_text((ROOT / ".gitignore").read_text() + "*.csv\n*.zarr\nresults\n")
    rsync("up", study, head)
    small.run(head / "sweep.toml", head / "results", refit=True)
    return head


@pytest.mark.parametrize("part", ["results", "."])
def test_all_that_is_on_the_head_comes_down_and_goes_up_again(head, tmp_path, part):
    rsync("down", head / part, tmp_path / "home")
    rsync("up", tmp_path / "home", tmp_path / "next")
    assert contents(tmp_path / "next") == contents(tmp_path / "home") == contents(head / part)


def test_the_fetched_sweep_is_whole_and_one_fetched_without_its_runs_says_so(head, tmp_path):
    rsync("down", head / "results", tmp_path / "whole")
    xr.testing.assert_equal(
        raydiff.load(tmp_path / "whole").posterior, raydiff.load(head / "results").posterior
    )
    assert "2 cells: 2 finished." in str(raydiff.load(tmp_path / "whole"))
    rsync("down", head / "results", tmp_path / "bare", CONFIG | {"rsync_exclude": ["**/*.zarr"]})
    assert "2 cells: 2 unfinished." in str(raydiff.load(tmp_path / "bare"))


def test_the_checkouts_environments_and_caches_stay_at_home(tmp_path):
    for name in (".git/HEAD", ".venv/bin/python", "raydiff/__pycache__/a.pyc", "raydiff/a.py"):
        (tmp_path / "checkout" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "checkout" / name).touch()
    rsync("up", tmp_path / "checkout", tmp_path / "node")
    assert list(contents(tmp_path / "node")) == [Path("raydiff/a.py")]
