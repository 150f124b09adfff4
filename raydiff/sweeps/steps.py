"""One cell from start to end, as steps for the scheduler: an ordinary fit, then its outcome."""

import math
import traceback
from typing import TYPE_CHECKING

from raydiff.cluster.tasks import Call, Steps
from raydiff.data.series import Series
from raydiff.errors import RaydiffError, UnfittableError
from raydiff.fitting.progress import Reporter
from raydiff.fitting.request import Request
from raydiff.fitting.steps import fit_steps, reached
from raydiff.paths import Location
from raydiff.store.observations import fingerprint
from raydiff.store.runs import open_run
from raydiff.store.sweeps import Outcome, read_cell

if TYPE_CHECKING:
    import xarray as xr

    from raydiff.model.model import Model

SCORED_DRAWS = 4000  # sent to the worker, which picks among them


def is_done(request: Request, test: Series | None, run: Location) -> bool:
    """Whether the run is finished and its outcome is of these very draws and held-out data."""
    outcome, stored = read_cell(run.parent, run.name)
    if stored is None or outcome.get("test") != (test and fingerprint(test)):
        return False
    return reached(stored, request.goal)


def cell_steps(request: Request, test: Series | None, run: Location, reporter: Reporter) -> Steps:
    """Returns the outcome. The pilot, the checks and the scoring all go to workers, like the chains."""
    from raydiff.analysis.diagnostics import convergence
    from raydiff.model.draws import thinned

    yield from fit_steps(request, run, reporter, delegate=True)
    stored = open_run(run)
    posterior = stored.tree["posterior"].to_dataset()
    judged = thinned(posterior[list(convergence.JUDGED)], convergence.MOST_DRAWS).compute()
    max_rhat, min_ess = yield Call(convergence.extremes, (judged,))
    converged = convergence.passes(max_rhat, min_ess)
    codes = [] if converged else ["not-converged"]
    codes += [notice.code for notice in stored.warnings]
    codes += [warning["code"] for warning in (stored.checks or {}).get("warnings", [])]
    outcome = {
        "status": "finished",
        "draws": stored.header.length,
        "converged": converged,
        "max_rhat": max_rhat,
        "min_ess": min_ess,
        "warnings": ",".join(dict.fromkeys(codes)),
    }
    if test is not None:
        parameters = posterior[stored.model.names]
        arguments = stored.model, request.series, test, thinned(parameters, SCORED_DRAWS).compute()
        outcome |= (yield Call(_score, arguments)) | {"test": fingerprint(test)}
    return outcome


def failure(error: Exception) -> Outcome:
    """A bug keeps its traceback, so that it can be reported."""
    if isinstance(error, RaydiffError):
        return {"status": "failed", "error": str(error)}
    last = "".join(traceback.format_exception_only(error)).strip().splitlines()[-1]
    return {
        "status": "failed",
        "error": f"This is a bug in raydiff, with its traceback in the cell's file under outcomes/: {last}",
        "traceback": "".join(traceback.format_exception(error)),
    }


def _score(model: "Model", train: Series, test: Series, posterior: "xr.Dataset") -> dict[str, float]:
    """Every cell is scored with the same random numbers, so that differences are steadier than scores."""
    from raydiff.filtering.validation import score

    found = score(model, train, test, posterior)
    if not math.isfinite(found["score"]):
        raise UnfittableError(
            "The fit is saved, but it gives the held-out data no finite likelihood. Look for an outlier "
            "there, or change test_fraction."
        )
    return found
