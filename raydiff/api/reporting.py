"""The HTML report of whatever a path holds: a run or a sweep."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from raydiff.api import outputs
from raydiff.api.run import Run
from raydiff.errors import InputError
from raydiff.store.runs import open_run

if TYPE_CHECKING:
    from raydiff.api.sweeping import Sweep


def open_results(path: outputs.Target) -> "Run | Sweep":
    from raydiff.store.sweeps import is_sweep

    if not is_sweep(Path(path).expanduser()):
        return Run(path)
    from raydiff.api.sweeping import Sweep

    return Sweep(path)


def report(source: outputs.Target, path: outputs.Target | None = None) -> Path:
    """Write the page, by default beside its source, and return its path."""
    opened = open_results(source)
    if isinstance(opened, Run):
        return opened.report(path)
    path = outputs.beside(opened.path, ".html") if path is None else path
    return outputs.write_report(path, lambda: _sweep_page(opened))


def _sweep_page(sweep: "Sweep") -> str:
    from raydiff.analysis.report.sweeps import Chosen, Outcome, sweep_page

    heat_map = chosen = None
    with suppress(InputError):  # there are no scores
        heat_map = sweep.plot()
    with suppress(InputError):  # there is no single winner
        refit = sweep.refit
        run, data = (
            (refit, "refitted to all the data") if refit else (sweep.best, "fitted to the training part")
        )
        chosen = Chosen(f"The best cell, {data}", open_run(run.path), run.summary())
    settings = {**sweep.settings, "grid": sweep.grid}
    facts = sweep.scores, sweep.verdict(), sweep.table(), sweep.failures
    return sweep_page(Outcome(sweep.path.resolve().name, settings, *facts, heat_map, chosen))
