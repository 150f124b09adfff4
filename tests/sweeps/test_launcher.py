"""cluster.yaml as Ray's launcher reads it. Nothing starts Ray or reaches a cloud."""

import copy
import re
import shlex
from importlib.metadata import requires
from pathlib import Path

import jsonschema
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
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
    install = f"cd {remote} && pip install --constraint constraints.txt --editable '.[s3]'"
    assert install in config[f"{role}_setup_commands"]
    assert config["auth_mode"] == "token"
    assert "RAY_AUTH_MODE=token" in start_command(config, role)


def test_no_ray_port_is_opened(config):
    assert not config["provider"]["security_group"].get("IpPermissions")
    assert "--dashboard-host=127.0.0.1" in start_command(config, "head")


def pins(python):
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    applies = (
        pin
        for pin in map(Requirement, lines)
        if not pin.marker or pin.marker.evaluate({"python_version": python})
    )
    return {canonicalize_name(pin.name): str(pin.specifier) for pin in applies}


def brought_by(need):
    """The names of all that a requirement installs, going by the packages installed here."""
    for inner in map(Requirement, requires(need.name) or []):
        if not inner.marker or any(inner.marker.evaluate({"extra": extra}) for extra in ("", *need.extras)):
            yield canonicalize_name(inner.name)
            yield from brought_by(inner)


def test_all_that_a_node_installs_has_one_version_and_ray_has_that_of_the_image(config):
    ray, major, minor = re.fullmatch(
        r"rayproject/ray:(.+)-py(\d)(\d+)-cpu", config["docker"]["image"]
    ).groups()
    pinned = pins(f"{major}.{minor}")
    assert pinned["ray"] == f"=={ray}"
    needed = set(brought_by(Requirement("raydiff[s3]")))
    assert {"llvmlite", "obstore"} <= needed
    assert [name for name in needed if not pinned.get(name, "").startswith("==")] == []
    installs = [line for line in config["head_setup_commands"] if "pip install" in line]
    assert installs and all("constraints.txt" in line for line in installs)


def test_the_head_looks_for_the_bucket_in_the_clusters_region(config):
    assert any(
        f"AWS_REGION={config['provider']['region']}'" in line for line in config["head_setup_commands"]
    )
