"""The rules of docs/architecture.md."""

import ast
import tomllib
from importlib.metadata import version
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

PACKAGE = Path(__file__).parents[2] / "raydiff"
ORDER = ["data", "model", "sampling", "store", "cluster", "analysis", "api", "cli"]
ONLY_IN = {"zarr": "store", "ray": "cluster"}


def imports(package):
    for file in (PACKAGE / package).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((file.name, f"{prefix}{alias.name}.".split(".")) for alias in node.names)


@pytest.mark.parametrize("package", ORDER)
def test_a_package_imports_only_what_it_may(package):
    found, later = list(imports(package)), ORDER[ORDER.index(package) + 1 :]
    assert found
    assert not [(file, name) for file, name in found if name[0] == "raydiff" and name[1] in later]
    assert not [(file, name) for file, name in found if ONLY_IN.get(name[0], package) != package]


def test_rays_private_modules_are_used_in_one_file_and_its_version_is_bounded():
    users = [file.name for file in PACKAGE.rglob("*.py") if "._private" in file.read_text()]
    assert users == ["ray_private.py"]
    needs = tomllib.loads((PACKAGE.parent / "pyproject.toml").read_text())["project"]["dependencies"]
    (ray,) = [need for need in map(Requirement, needs) if need.name == "ray"]
    tested = Version(version("ray"))
    assert tested in ray.specifier and f"{tested.major}.{tested.minor + 1}" not in ray.specifier
