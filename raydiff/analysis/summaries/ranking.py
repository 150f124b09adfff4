"""The cells of a sweep in order of their scores."""

import numpy as np
import pandas as pd
import xarray as xr

DISTINCT = 2.0  # combined standard errors


def rank(scores: xr.Dataset) -> pd.DataFrame:
    """One row for each cell, by falling score, with the grid's keys as the first columns.

    The best is the highest cell that converged, or the highest of all if none did. `behind` is a cell's
    distance from it, and `tied` says that this is within two combined Monte Carlo errors.
    """
    dims = list(scores["score"].dims)
    cells = scores[["score", "score_se", "converged"]]
    table = (cells.to_dataframe(dims) if dims else cells.expand_dims("cell").to_dataframe()).reset_index()
    table = table[[*dims, "score", "score_se", "converged"]]
    table = table.sort_values("score", ascending=False, kind="stable", ignore_index=True)
    scored = np.isfinite(table["score"])
    table["converged"] = table["converged"].fillna(False).astype(bool)
    eligible = scored & table["converged"] if (scored & table["converged"]).any() else scored
    table["best"] = eligible & (eligible.cumsum() == 1)
    best = table.loc[table["best"], ["score", "score_se"]].max()
    table["behind"] = best["score"] - table["score"]
    table["tied"] = table["behind"].abs() <= DISTINCT * np.hypot(table["score_se"], best["score_se"])
    flags = scored, table["best"], table["tied"], table["converged"], table["behind"] < 0
    table["verdict"] = [_verdict(*row) for row in zip(*flags, strict=True)]
    return table


def _verdict(scored: bool, best: bool, tied: bool, converged: bool, higher: bool) -> str:
    if not scored:
        return "no score"
    if higher:
        return "above the best, but did not converge"
    words = ["best"] if best else ["cannot be told from the best"] if tied else []
    return ", ".join(words + ([] if converged else ["did not converge"])) or "worse"
