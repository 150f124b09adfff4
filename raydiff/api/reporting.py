"""The HTML report of whatever a path holds: a run or a sweep."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from raydiff.api import outputs
from raydiff.api.loading import load
from raydiff.api.run import Run
from raydiff.errors import InputError
from raydiff.store.runs import open_run

if TYPE_CHECKING:
    from raydiff.api.sweeping import Sweep

MOST_HEAT_MAPS = 12


def report(source: outputs.Target, path: outputs.Target | None = None) -> Path:
    """Write the page, by default beside its source, and return its path."""
    opened = load(source)
    if isinstance(opened, Run):
        return opened.report(path)
    path = outputs.beside(opened.path, ".html") if path is None else path
    return outputs.write_report(path, lambda: _sweep_page(opened))


def _sweep_page(sweep: "Sweep") -> str:
    from raydiff.analysis.report.sweeps import Chosen, Outcome, sweep_page
    from raydiff.api.sweeps.scores import test_sets

    heat_maps = [sweep.plot(test_set=number) for number in test_sets(sweep.scores)[:MOST_HEAT_MAPS]]
    chosen = None
    with suppress(InputError):  # there is no single winner
        refit = sweep.refit
        run, data = (
            (refit, "refitted to all the data") if refit else (sweep.best, "fitted to the training part")
        )
        chosen = Chosen(f"The best cell, {data}", open_run(run.path), run.summary())
    settings = {**sweep.settings, "grid": sweep.grid}
    facts = sweep.scores, sweep.verdict(), sweep.table(), sweep.failures
    return sweep_page(Outcome(sweep.path.resolve().name, settings, *facts, heat_maps, chosen))
