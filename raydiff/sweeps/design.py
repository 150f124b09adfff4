"""A sweep file, read and crossed into cells."""

import itertools
import json
import math
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from raydiff.errors import InputError
from raydiff.fitting.request import model_tables
from raydiff.paths import local_path
from raydiff.sweeps.settings import IN_MEMORY, SECTIONS, TABLE_VALUED, leaves, overlaid, plain
from raydiff.toml_files import read_toml

MOST_CELLS = 100_000
TEST_FRACTION = 0.25


@dataclass(frozen=True)
class Axis:
    """One key of the grid: for each of its values, a label and the settings that it makes.

    Data given as objects have no name, so they are labelled by their places in the list.
    """

    labels: list[Any]
    changes: list[dict[str, Any]]
    in_memory: bool


@dataclass(frozen=True)
class Design:
    """`base` holds the settings outside the grid, by dotted key. Paths are relative to `folder`."""

    source: str
    folder: Path
    base: dict[str, Any]
    axes: dict[str, Axis]

    def cells(self) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
        """Each cell's labels and settings, the last key varying fastest."""
        pairs = [zip(axis.labels, axis.changes, strict=True) for axis in self.axes.values()]
        for chosen in itertools.product(*pairs):
            labels = dict(zip(self.axes, (label for label, _ in chosen), strict=True))
            yield labels, overlaid(self.base, (change for _, change in chosen))


def read_design(given: str | os.PathLike[str] | Mapping[str, Any]) -> Design:
    if isinstance(given, Mapping):
        source, folder, tables = "the sweep", Path.cwd(), dict(given)
    elif isinstance(given, str | os.PathLike):
        path = local_path(given)
        source, folder, tables = str(path), path.absolute().parent, read_toml(path, "sweep")
    else:
        raise InputError(f"A sweep is the path of a TOML file or a dict, not a {type(given).__name__}.")
    try:
        return _design(source, folder, tables)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _design(source: str, folder: Path, tables: dict[str, Any]) -> Design:
    grid = tables.pop("grid", {})
    if not isinstance(grid, Mapping):
        raise InputError('grid must be a table, with lines such as "fit.seed" = [1, 2].')
    for name in tables.keys() - SECTIONS[""]:
        raise InputError(f"there is no table [{name}]. Use [data], [fit], [model], [grid] and [validation].")
    default = {"validation.test_fraction": TEST_FRACTION} if "validation" in tables else {}
    base = overlaid(default, (_settings(name, table, folder) for name, table in tables.items()))
    axes: dict[str, Axis] = {}
    for key, values in _lines(grid):
        axis = _axis(key, values, folder)
        for other in axes:
            if shared := _overlap(axes[other], axis):
                raise InputError(f"[grid]: {other} and {key} both set {shared}. Keep one of them.")
        axes[key] = axis
    if (size := math.prod(len(axis.labels) for axis in axes.values())) > MOST_CELLS:
        raise InputError(f"the grid has {size:,} cells, and the limit is {MOST_CELLS:,}. Cross fewer values.")
    design = Design(source, folder, base, axes)
    if any("data.file" not in settings for _, settings in design.cells()):
        raise InputError('no data are named. Add file = "series.csv" to [data], or "data.file" to [grid].')
    return design


def _settings(key: str, value: Any, folder: Path) -> dict[str, Any]:
    if key == "model" and isinstance(value, str | os.PathLike):
        value = model_tables(value, folder)
    return leaves(key, value)


def _lines(grid: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key without quotes as tables within tables."""
    for name, values in grid.items():
        if isinstance(values, Mapping) and values:
            yield from _lines(values, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", values


def _axis(key: str, values: Any, folder: Path) -> Axis:
    if isinstance(values, np.ndarray) and values.ndim and not key.startswith("data"):
        values = values.tolist()
    if not isinstance(values, list | tuple | range | np.ndarray) or len(values) == 0:
        raise InputError(f"[grid]: {key} needs a list of one or more values to try, not {values!r}.")
    if "/" in key or "\\" in key:
        raise InputError(
            f"[grid]: {key} cannot name a dimension. List whole tables under data.where instead."
        )
    changes = [_settings(key, value, folder) for value in values]
    if any("fit.shards" in change for change in changes):
        raise InputError("[grid]: the draws do not depend on fit.shards. Give one number of shards in [fit].")
    in_memory = IN_MEMORY in json.dumps(plain(changes))
    labels = list(range(len(values))) if in_memory else _labels(list(values))
    for label in (label for label, times in Counter(labels).items() if times > 1):
        raise InputError(f"[grid]: {key} lists {label} twice. To repeat a fit, cross fit.seed.")
    return Axis(labels, changes, in_memory)


def _labels(values: list[Any]) -> list[Any]:
    """A dimension's coordinate: numbers or booleans if all values are, else text."""
    shown = [plain(value) for value in values]
    kinds = {type(value) for value in shown}
    if kinds in ({bool}, {int}) and all(abs(value) < 2**63 for value in shown):
        return shown
    if float in kinds and kinds <= {int, float}:
        return [float(value) for value in shown]
    return [as_label(value) for value in shown]


def as_label(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {as_label(inner)}" for name, inner in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_label, value)) + "]"
    return str(value).lower() if isinstance(value, bool | None) else str(value)


def _overlap(first: Axis, second: Axis) -> str | None:
    ours, theirs = ({key for change in axis.changes for key in change} for axis in (first, second))
    for one, other in itertools.product(sorted(ours), sorted(theirs)):
        short, long = sorted((one, other), key=len)
        if one == other or (short in TABLE_VALUED and long.startswith(f"{short}.")):
            return long
    return None
