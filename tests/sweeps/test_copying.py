"""What Ray's launcher copies to a node: real rsync, with the arguments that it builds from cluster.yaml."""

import shutil
import subprocess
from pathlib import Path
from unittest.mock import Mock

import pytest
import yaml
from ray.autoscaler._private.command_runner import SSHCommandRunner
from ray.autoscaler._private.util import prepare_config

pytestmark = pytest.mark.skipif(not shutil.which("rsync"), reason="rsync is not installed")

ROOT = Path(__file__).parents[2]
CONFIG = prepare_config(yaml.safe_load((ROOT / "cluster.yaml").read_text()))


def copied_up(files: dict[str, str], folder: Path) -> set[str]:
    """Which of `files` arrive. Ray builds the command, which is then run between two folders, without ssh."""
    home, node = folder / "home", folder / "node"
    for name, text in files.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
    runner = SSHCommandRunner("", "head", None, {"ssh_user": "user"}, "raydiff", None, use_internal_ip=True)
    runner._get_ssh_target, runner._run_helper = lambda: "head", Mock()
    options = {name: CONFIG.get(name) for name in ("rsync_exclude", "rsync_filter")}
    runner.run_rsync_up(f"{home}/", f"{node}/", options)
    program, flag, _, *arguments = runner._run_helper.call_args.args[0]
    assert (program, flag) == ("rsync", "--rsh")
    local = [argument.removeprefix("user@head:") for argument in arguments]
    subprocess.run([program, *local], check=True, capture_output=True)
    return {path.relative_to(node).as_posix() for path in node.rglob("*") if path.is_file()}


def test_a_study_goes_up_whole_even_if_git_ignores_its_data(tmp_path):
    study = {".gitignore": "*.csv\ndata\n", "sweep.toml": "", "series.csv": "", "data/ice.nc": ""}
    assert copied_up(study, tmp_path) == set(study)


def test_the_checkouts_environments_and_caches_stay_at_home(tmp_path):
    needed = ["constraints.txt", "raydiff/a.py"]
    checkout = dict.fromkeys([*needed, ".git/HEAD", ".venv/bin/python", "raydiff/__pycache__/a.pyc"], "")
    assert copied_up(checkout, tmp_path) == set(needed)
