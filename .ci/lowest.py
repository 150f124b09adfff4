"""Prints pip constraints that hold every dependency at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for need in [*project["dependencies"], *project["optional-dependencies"]["formats"]]:
    bound = re.match(r"([\w-]+)>=([\d.]+)", need)
    if bound is None:
        raise SystemExit(f"pyproject.toml: {need} has no lower bound.")
    print(f"{bound[1]}=={bound[2]}")
