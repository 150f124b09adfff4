"""Running a folder's cells: what is skipped, what is recorded, and the refit of the winner."""

from dataclasses import replace

from raydiff.cluster.orders import SoloStart
from raydiff.cluster.pools import Placement
from raydiff.cluster.scheduling import Job, run_jobs
from raydiff.cluster.tasks import SoloHandle, Steps
from raydiff.data.wording import count
from raydiff.fitting.progress import Reporter
from raydiff.paths import Location
from raydiff.store.creating import is_vacant
from raydiff.store.locating import storage_at
from raydiff.store.storage import StorageLostError
from raydiff.store.sweeps import ended_cells, forget_outcomes, write_outcome
from raydiff.sweeps.cells import Cell, Parts
from raydiff.sweeps.progress import CellReporter, Tally
from raydiff.sweeps.steps import cell_steps, failure, is_done
from raydiff.sweeps.wording import describe


def run_cells(
    folder: Location, cells: dict[str, Cell], placement: Placement, reporter: Reporter
) -> list[Exception]:
    """Bring each cell's run to its end, and record its outcome. Returns the errors of those that failed."""
    ended = sorted(ended_cells(folder) & cells.keys())
    done = dict(
        zip(ended, storage_at(folder).map(lambda run: _done(cells[run], folder / run), ended), strict=True)
    )
    left = {run: cell for run, cell in cells.items() if not done.get(run)}
    if len(cells) > 1:
        skipped = f", of which {len(cells) - len(left):,} finished before" if len(left) < len(cells) else ""
        reporter.say(f"The sweep has {count(len(cells), 'cell')}{skipped}.")
    tally, errors = Tally(reporter, len(cells), len(cells) - len(left)), list[Exception]()
    forget_outcomes(folder, [run for run in ended if run in left])
    # Cells that cannot start come first, so that a mistake is heard of at once.
    ordered = sorted(left.items(), key=lambda item: item[1].error is None)
    jobs = [
        Job(_recorded(cell, folder / run, tally, errors), cell.request.chains if cell.request else 0)
        for run, cell in ordered
    ]
    run_jobs(jobs, placement, reporter.say)
    return errors


def on_all_data(cell: Cell) -> Cell:
    """Knots that the cell leaves automatic are placed anew."""
    assert cell.parts is not None and cell.request is not None
    whole = cell.parts.whole
    return replace(cell, parts=Parts(whole, whole), request=replace(cell.request, series=whole))


def _done(cell: Cell, run: Location) -> bool:
    return cell.parts is not None and cell.request is not None and is_done(cell.request, cell.parts.test, run)


def _recorded(cell: Cell, run: Location, tally: Tally, errors: list[Exception]) -> Steps:
    reporter = CellReporter(tally, run.name)
    try:
        if cell.error:
            raise cell.error
        assert cell.parts is not None and cell.request is not None
        arguments, outcome = (cell.request, cell.parts.test, run), None
        # A user's own parts can travel to a worker only inside a model.
        if not cell.request.parts and is_vacant(run):
            start = SoloStart(cell_steps, (*arguments, Reporter()), run)
            outcome = yield SoloHandle(start, reporter.watch_solo)
        outcome = outcome or (yield from cell_steps(*arguments, reporter))
    except StorageLostError:
        raise
    except Exception as error:
        # Its frames would keep the cell's chains in memory for the rest of the sweep.
        outcome = failure(error)
        errors.append(error.with_traceback(None))
    write_outcome(run.parent, run.name, outcome | {"nodes": sorted(reporter.nodes)})
    tally.ended(run.name, describe(cell.labels), outcome)
