"""The rules of docs/architecture.md."""

import ast
from pathlib import Path

import pytest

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
