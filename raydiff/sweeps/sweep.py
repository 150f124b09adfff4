"""A sweep's folder, and everything that can be asked of it."""

import copy
import json
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from raydiff.analysis.summaries.wording import Table
from raydiff.errors import InputError
from raydiff.fitting import outputs
from raydiff.fitting.run import Run
from raydiff.paths import Location, locate
from raydiff.store.draws import Draws
from raydiff.store.locating import storage_at
from raydiff.store.sweeps import is_run, read_manifest, read_outcome, refit_name
from raydiff.sweeps import scores, wording
from raydiff.sweeps.design import as_label
from raydiff.sweeps.reporting import page_of
from raydiff.sweeps.settings import plain
from raydiff.sweeps.stacking import stack

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sweep:
    """A stored sweep as it stood when it was opened, finished or not.

    `scores` is what scores.zarr holds: a Dataset with one dimension for each key of the grid.
    """

    def __init__(self, path: outputs.Target) -> None:
        self.path = locate(path)
        self._root = self.path.resolve()  # Cells are opened later, perhaps from another working folder.
        self._manifest = read_manifest(self.path)
        self.scores = scores.gather(self.path, self._manifest)

    @property
    def grid(self) -> dict[str, list[Any]]:
        return copy.deepcopy(self._manifest.grid)

    @property
    def settings(self) -> dict[str, Any]:
        """The tables of the sweep file, without [grid]."""
        return copy.deepcopy(self._manifest.settings)

    @property
    def validated(self) -> bool:
        return bool(scores.test_sets(self.scores))

    @property
    def failures(self) -> dict[str, str]:
        """Why each failed cell failed, by the name of its run."""
        failed = self._rows[self._rows["status"] == "failed"]
        return dict(zip(failed["run"], failed["error"], strict=True))

    @cached_property
    def runs(self) -> xr.DataArray:
        """Each cell's Run along the grid, or None where the cell has not started."""
        runs = np.empty(len(self._manifest.cells), dtype=object)
        runs[:] = storage_at(self._root).map(self._open, self._manifest.cells)
        return self.scores["run"].copy(data=runs.reshape(self.scores["run"].shape))

    @cached_property
    def posterior(self) -> xr.Dataset:
        """All cells' draws, in memory, with the grid's dimensions first. What a cell lacks is NaN.

        Where the cells' states differ, `state` counts positions and `state_value` has the states.
        """
        return self._stacked(lambda run: run._stored.all_draws())

    def cell(self, labels: Mapping[str, Any] | None = None) -> Run:
        """The run at a place in the grid, such as {"fit.seed": 2}. Keys with one value may be left out."""
        labels, grid, index = dict(labels or {}), self._manifest.grid, {}
        for key in labels.keys() - grid.keys():
            raise InputError(f"{key} is not a key of the grid. Its keys are {', '.join(grid) or 'none'}.")
        for key, known in grid.items():
            matches = [n for n, each in enumerate(known) if key not in labels or _same(each, labels[key])]
            if len(matches) != 1:
                raise InputError(f"Give {key} as one of {', '.join(map(repr, known))}.")
            index[key] = matches[0]
        found = self.scores.isel(index)
        if run := self._open(found["run"].item()):
            return run
        reason = found["error"].item() or "It has not started."
        reason += " Run the sweep again to finish it." if found["status"] == "unfinished" else ""
        raise InputError(f"There is no run for {wording.describe(labels)}. {reason}")

    def drift(self, states: ArrayLike) -> xr.DataArray:
        """b for every cell and draw, with dimensions (the grid's, chain, draw, state)."""
        return self._stacked(lambda run: Draws.of(run.drift(states).to_dataset()))["drift"]

    def volatility(self, states: ArrayLike) -> xr.DataArray:
        """σ for every cell and draw, with dimensions (the grid's, chain, draw, state)."""
        return self._stacked(lambda run: Draws.of(run.volatility(states).to_dataset()))["volatility"]

    def ranking(self) -> pd.DataFrame:
        """The cells by falling score within each `test_set`, with the `best` and those `tied` with it."""
        self._need_scores()
        return scores.ranking(self.scores)

    @property
    def best(self) -> Run:
        """The converged cell with the highest score, as fitted to the training part."""
        ranked = self.ranking()
        winners = ranked.loc[ranked["best"], "run"]
        if len(winners) != 1 or len(scores.test_sets(self.scores)) > 1:
            raise InputError(f"{self.path} has no single best cell. {wording.choice(ranked, self.grid)[0]}")
        return Run(self._at(winners.iloc[0]))

    @property
    def refit(self) -> Run | None:
        """The best cell's settings fitted to all the data, if the sweep was asked to refit them."""
        return next(map(self._open, self._refit_names()), None)

    def table(self) -> Table:
        """The ranking as text or, without validation, each cell's convergence."""
        if self.validated:
            return wording.ranking_table(self.ranking(), list(self.grid))
        return wording.cell_table(self._rows, list(self.grid))

    def verdict(self) -> list[str]:
        """What the sweep found and what to beware of, in sentences."""
        lines = [wording.extent(self._rows)]
        if self.validated:
            lines += wording.choice(self.ranking(), self.grid)
        lines += wording.cautions(self._rows, list(self.grid))
        for name in self._refit_names():
            outcome = read_outcome(self._root, name)
            if outcome or self._open(name):
                lines.append(wording.refit(self._at(name), outcome))
        return lines

    def summary(self) -> dict[str, Any]:
        """The grid, each cell's outcome and the verdict, as JSON can hold them."""
        rows = self._rows
        if self.validated:
            rows = self.ranking()[["run", "best", "tied", "behind"]].merge(rows, on="run")
        cells = json.loads(rows.to_json(orient="records", double_precision=15))
        refit = self.refit
        return {
            "grid": self.grid,
            "cells": cells,
            "refit": refit and refit.path.name,
            "verdict": self.verdict(),
        }

    def plot(self, *, test_set: int | None = None, path: outputs.Target | None = None) -> "Figure":
        """The heat map of the scores, also saved if `path` is given.

        Where the cells hold out different data, `test_set` chooses those that are drawn.
        """
        from raydiff.analysis.plots.scores import plot_scores

        self._need_scores()
        numbers, shown = scores.test_sets(self.scores), self.scores
        if test_set is not None or len(numbers) > 1:
            if test_set not in numbers:
                raise InputError(f"A heat map is of one test set. Give test_set= from 0 to {numbers[-1]}.")
            chosen = shown["test_set"] == test_set
            shown = shown[["score", "score_se", "converged"]].where(chosen, drop=bool(chosen.dims))
        figure = plot_scores(shown)
        if path is not None:
            outputs.write_figure(path, figure)
        return figure

    def report(self, path: outputs.Target | None = None) -> Location:
        """Write one self-contained HTML page, by default beside the folder, and return its path."""
        path = outputs.page_for(self.path) if path is None else path
        return outputs.write_report(path, lambda: page_of(Sweep(self.path)))

    def __repr__(self) -> str:
        shape = " × ".join(f"{len(labels)} {key}" for key, labels in self._manifest.grid.items())
        return f"<Sweep {str(self.path)!r}: {shape or 'one cell'}>"

    def __str__(self) -> str:
        return wording.as_text(self.table(), self.verdict())

    def _repr_html_(self) -> str:
        from raydiff.analysis.reports import html

        return html.items(self.verdict()) + html.table(self.table())

    @cached_property
    def _rows(self) -> pd.DataFrame:
        return scores.as_rows(self.scores)

    def _refit_names(self) -> list[str]:
        if len(scores.test_sets(self.scores)) != 1:
            return []
        ranked = self.ranking()
        return [refit_name(name) for name in ranked.loc[ranked["best"], "run"]]

    def _at(self, name: str) -> Location:
        return (self.path if self.path.resolve() == self._root else self._root) / name

    def _open(self, name: str) -> Run | None:
        return Run(self._at(name)) if is_run(self._at(name)) else None

    def _stacked(self, result: Callable[[Run], Draws]) -> xr.Dataset:
        runs = self.runs.to_numpy().ravel()
        parts = storage_at(self._root).map(
            lambda run: result(run) if run and min(run._stored.draws_done) else None, runs
        )
        if all(part is None for part in parts):
            raise InputError(f"{self.path}: no cell holds draws yet. Wait for the sweep, or run it again.")
        return stack(parts, self.scores["run"])

    def _need_scores(self) -> None:
        if not self.validated:
            raise InputError(f"{self.path} has no scores. Add [validation], and sweep to a new folder.")


def _same(known: Any, label: Any) -> bool:
    """A value finds its cell whether it is given as in the grid or as in the coordinate."""
    return known == as_label(plain(label)) if isinstance(known, str) else bool(np.array_equal(known, label))
