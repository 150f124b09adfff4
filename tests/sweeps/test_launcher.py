"""cluster.yaml as Ray's launcher reads it, and the SLURM script. Nothing starts Ray or reaches a cloud."""

import copy
import shlex
import subprocess
import tomllib
from pathlib import Path

import jsonschema
import pytest
import yaml
from packaging.requirements import Requirement
from ray.autoscaler._private.util import prepare_config, validate_config

ROOT = Path(__file__).parents[2]
WRITTEN = yaml.safe_load((ROOT / "cluster.yaml").read_text())


@pytest.fixture
def config():
    """With Ray's defaults filled in, since those would apply to whatever the file leaves out."""
    return prepare_config(copy.deepcopy(WRITTEN))


def start_command(config, role):
    (command,) = [line for line in config[f"{role}_start_ray_commands"] if "ray start" in line]
    return shlex.split(command)


def test_rays_schema_accepts_the_file(config):
    validate_config(config)


def test_rays_schema_rejects_a_misspelt_key(config):
    config["max_worker"] = config.pop("max_workers")
    with pytest.raises(jsonschema.ValidationError):
        validate_config(config)


def test_workers_scale_from_none_and_only_they_are_spot_instances(config):
    types = config["available_node_types"]
    head, (worker,) = types.pop(config["head_node_type"]), types.values()
    assert worker["min_workers"] == 0 < worker["max_workers"] <= config["max_workers"]
    assert "InstanceMarketOptions" not in head["node_config"]
    assert "--autoscaling-config=~/ray_bootstrap_config.yaml" in start_command(config, "head")


@pytest.mark.parametrize("role", ["head", "worker"])
def test_every_node_installs_the_checkout_and_wants_the_token(config, role):
    ((remote, local),) = config["file_mounts"].items()
    assert (ROOT / local / "pyproject.toml").is_file()
    assert f"pip install -e {remote}" in config[f"{role}_setup_commands"]
    assert config["auth_mode"] == "token"
    assert "RAY_AUTH_MODE=token" in start_command(config, role)


def test_no_ray_port_is_opened(config):
    assert not config["provider"]["security_group"].get("IpPermissions")
    assert "--dashboard-host=127.0.0.1" in start_command(config, "head")


def test_the_image_has_a_ray_that_the_project_accepts(config):
    needs = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    (ray,) = [need for need in needs if need.name == "ray"]
    assert config["docker"]["image"].partition(":")[2].partition("-")[0] in ray.specifier


def test_the_slurm_script_in_the_docs_is_valid_shell():
    script = (ROOT / "docs" / "clusters.md").read_text().partition("```bash\n")[2].partition("```")[0]
    assert "raydiff sweep" in script
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)
