"""Fitting every cell of a grid of settings."""

import atexit
import os
import secrets
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from raydiff.cluster.pools import Placement
from raydiff.errors import InputError, RaydiffError
from raydiff.fitting.outputs import is_own_figure
from raydiff.fitting.progress import Reporter, reporter_for
from raydiff.paths import Location, ObjectUrl, locate
from raydiff.store.locating import storage_at
from raydiff.store.storage import StorageLostError
from raydiff.store.sweeps import Manifest, claim, refit_name, write_manifest, write_scores
from raydiff.sweeps.cells import Cell, make_cells
from raydiff.sweeps.design import Design, read_design
from raydiff.sweeps.driving import on_all_data, run_cells
from raydiff.sweeps.naming import check_data, name_cells
from raydiff.sweeps.scores import gather, test_sets
from raydiff.sweeps.sweep import Sweep

__all__ = ["HEAT_MAP", "Sweep", "sweep"]

HEAT_MAP = "scores.png"


def sweep(
    settings: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str] | ObjectUrl | None = None,
    *,
    address: str | None = None,
    ray: bool = True,
    refit: bool = False,
    progress: bool = True,
) -> Sweep:
    """Fits each cell of a grid. The same call again skips the finished cells and resumes the rest.

    settings: a sweep file, or its tables (data, fit, model, grid, validation) as a dictionary, in which
        `data.file` may also be anything that `raydiff.read` takes.
    out: the sweep's folder, or a URL such as s3://bucket/sweep. Without it, a temporary folder that lasts as
        long as this process.
    address, ray: an existing cluster, or no Ray at all.
    refit: whether to fit the best cell's settings to all the data, after validation.
    progress: whether to report guesses and progress on standard error.

    A cell that fails is recorded in the result's `failures`; only if all fail is the error raised.
    Raises InputError for a bad sweep file, or one that contradicts the sweep at `out`. Ctrl-C saves
    every chain before it raises KeyboardInterrupt.
    """
    design = read_design(settings)
    placement = Placement(ray, address, design.base.get("fit.shards", 1))
    folder = _temporary() if out is None else locate(out, writing=True)
    with claim(folder) as old, reporter_for(progress, placement) as reporter:
        old = old or Manifest(seed=secrets.randbelow(2**31))
        cells = make_cells(design, old.seed)
        if all(cell.error for cell in cells):
            raise _renewed(cells[0].error, f"{design.source}: no cell can start.")
        manifest = name_cells(design, cells, folder, old)
        if refit:
            _check_refit(design, manifest)
        _tell_guesses(cells, reporter)
        write_manifest(folder, manifest)
        write_scores(folder, gather(folder, manifest))  # Even after a kill, it is of the present grid.
        runs = dict(zip(manifest.cells, cells, strict=True))
        try:
            errors = run_cells(folder, runs, placement, reporter)
        except BaseException:
            with suppress(StorageLostError):  # The first error is the one to tell.
                write_scores(folder, gather(folder, manifest))
            raise
        result = Sweep(folder)
        write_scores(folder, result.scores)
        _draw(result, reporter)
        if len(errors) == len(cells):
            raise _renewed(errors[0], f"Every cell failed, as {folder} records. The first:")
        if refit:
            _refit(result.best.path.name, folder, runs, placement, reporter)
    return result


def _temporary() -> Path:
    folder = tempfile.mkdtemp(prefix="raydiff-sweep-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder, "sweep")


def _renewed(error: Exception | None, opening: str) -> Exception:
    """The error of one cell as that of the sweep, with the same exit status."""
    kind = type(error) if isinstance(error, RaydiffError) else RuntimeError
    return kind(f"{opening} {error}")


def _check_refit(design: Design, manifest: Manifest) -> None:
    if max(manifest.test_sets) < 0:
        raise InputError(f"--refit needs scores to choose by. Add a [validation] table to {design.source}.")
    if max(manifest.test_sets) > 0:
        raise InputError(
            "--refit needs one winner, but the grid crosses data, and scores on different data cannot be "
            "compared. Leave it out, or give each series a sweep of its own."
        )


def _tell_guesses(cells: list[Cell], reporter: Reporter) -> None:
    notices = (notice.message for cell in cells if cell.parts for notice in cell.parts.whole.notices)
    for message in dict.fromkeys(notices):
        reporter.say(f"Note on the data: {message}")


def _draw(result: Sweep, reporter: Reporter) -> None:
    """The sweep has succeeded, whether or not its figure can be written."""
    path = result.path / HEAT_MAP
    if len(test_sets(result.scores)) == 1:
        try:
            result.plot(path=path)
        except InputError as error:
            reporter.say(f"The heat map was not saved. {error}")
    elif is_own_figure(path):
        storage_at(result.path).remove([HEAT_MAP])  # It is of an earlier grid.


def _refit(
    best: str, folder: Location, runs: dict[str, Cell], placement: Placement, reporter: Reporter
) -> None:
    run, cell = folder / refit_name(best), on_all_data(runs[best])
    check_data(cell, run)
    reporter.say(f"Fitting the settings of {best} to all the data.")
    for error in run_cells(folder, {run.name: cell}, placement, reporter):
        raise _renewed(error, f"The cells and their scores are saved in {folder}, but the refit failed.")
