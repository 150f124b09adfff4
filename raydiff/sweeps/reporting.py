"""The HTML report of a sweep."""

from contextlib import suppress
from typing import Any

from raydiff.errors import InputError
from raydiff.store.runs import open_run

MOST_HEAT_MAPS = 12


def page_of(sweep: Any) -> str:
    """`sweep` is a `Sweep`, whose file imports this one."""
    from raydiff.analysis.reports.sweeps import Chosen, Outcome, sweep_page
    from raydiff.sweeps.scores import test_sets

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
