"""The cells' outcomes along the grid, and their ranking."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from raydiff.analysis.summaries.ranking import rank
from raydiff.paths import Location
from raydiff.store.sweeps import Manifest, read_outcomes

SCORED = ("score", "score_se", "mean_log_likelihood", "mean_log_likelihood_se")
BLANK: dict[str, Any] = dict.fromkeys((*SCORED, "max_rhat", "min_ess"), math.nan) | {
    "converged": False,
    "draws": 0,
    "status": "unfinished",
    "warnings": "",
    "error": "",
}


def gather(folder: Location, manifest: Manifest) -> xr.Dataset:
    """What scores.zarr holds."""
    outcomes = read_outcomes(folder, manifest.cells)
    columns = {
        name: [blank if outcome.get(name) is None else outcome[name] for outcome in outcomes]
        for name, blank in BLANK.items()
    }
    columns |= {"run": manifest.cells, "test_set": manifest.test_sets}
    dims, shape = tuple(manifest.grid), [len(labels) for labels in manifest.grid.values()]
    return xr.Dataset(
        {name: (dims, _array(values).reshape(shape)) for name, values in columns.items()},
        coords={key: _array(labels) for key, labels in manifest.grid.items()},
    )


def test_sets(scores: xr.Dataset) -> list[int]:
    """The numbers of the distinct held-out parts. A cell whose data could not be read has -1."""
    return [int(number) for number in np.unique(scores["test_set"]) if number >= 0]


def ranking(scores: xr.Dataset) -> pd.DataFrame:
    """Scores on different data say nothing about each other, so each test set is ranked by itself."""
    dims, tables = list(scores["score"].dims), []
    cells = as_rows(scores)[[*dims, "run", "status", "test_set"]]
    for number in np.roll(np.unique(scores["test_set"]), -int((scores["test_set"] < 0).any())):
        ranked = rank(scores.assign(score=scores["score"].where(scores["test_set"] == number)))
        own = cells[cells["test_set"] == number]
        tables.append(ranked.merge(own, on=dims) if dims else ranked.join(own))
    return pd.concat(tables, ignore_index=True)


def as_rows(scores: xr.Dataset) -> pd.DataFrame:
    """One row for each cell, in the grid's order."""
    dims = list(scores["score"].dims)
    if dims:
        return scores.to_dataframe(dims).reset_index()
    return scores.expand_dims("cell").to_dataframe().reset_index(drop=True)


def _array(values: list[Any]) -> np.ndarray:
    return np.array(values, dtype=object if isinstance(values[0], str) else None)
