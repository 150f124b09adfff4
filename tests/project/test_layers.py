"""The rules of docs/architecture.md."""

import ast
import tomllib
from graphlib import CycleError, TopologicalSorter
from importlib.metadata import version
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

PACKAGE = Path(__file__).parents[2] / "raydiff"
ORDER = "numerics data diffusion model sampling filtering analysis store cluster fitting sweeps cli".split()  # noqa: SIM905
FILES = {
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts): file for file in PACKAGE.rglob("*.py")
}


def imports(file):
    """Every module named in an import, even one inside a function or made only for annotations."""
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else node.module for name in inner)


# An actor travels by value and imports its own file on arrival, which is no circle.
GRAPH = {name: set(imports(file)) - {name} for name, file in FILES.items()}


def importers(prefix):
    return {
        name for name, found in GRAPH.items() if any(f"{each}.".startswith(f"{prefix}.") for each in found)
    }


def test_every_package_has_its_place_and_says_what_it_is_for():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ORDER)
    assert all(ast.get_docstring(ast.parse(path.read_text())) for path in PACKAGE.rglob("__init__.py"))


@pytest.mark.parametrize("package", ORDER)
def test_no_package_imports_one_below_it(package):
    above = tuple(f"raydiff.{name}." for name in ORDER[: ORDER.index(package)])
    assert importers(f"raydiff.{package}")
    assert not [name for name in importers(f"raydiff.{package}") if name.startswith(above)]


def test_there_is_no_circle_of_files():
    TopologicalSorter(GRAPH).prepare()
    with pytest.raises(CycleError):
        TopologicalSorter(GRAPH | {"raydiff.errors": {"raydiff.data.series"}}).prepare()


def test_only_the_cluster_imports_ray_and_only_reading_imports_the_readers():
    assert {name.split(".")[1] for name in importers("ray")} == {"cluster"}
    outside = {name for name in importers("raydiff.data.readers") if ".readers." not in name}
    assert outside == {"raydiff.data.reading"}


def test_rays_private_modules_are_used_in_one_file_and_its_version_is_bounded():
    users = [file.name for file in PACKAGE.rglob("*.py") if "._private" in file.read_text()]
    assert users == ["ray_private.py"]
    needs = tomllib.loads((PACKAGE.parent / "pyproject.toml").read_text())["project"]["dependencies"]
    (ray,) = [need for need in map(Requirement, needs) if need.name == "ray"]
    tested = Version(version("ray"))
    assert tested in ray.specifier and f"{tested.major}.{tested.minor + 1}" not in ray.specifier
