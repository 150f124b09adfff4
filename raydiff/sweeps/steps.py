"""One cell from start to end, as steps for the scheduler: an ordinary fit, then its outcome."""

import math
import traceback
from typing import TYPE_CHECKING, Any

from raydiff.cluster.tasks import Call, Steps
from raydiff.data.series import Series
from raydiff.errors import RaydiffError, UnfittableError
from raydiff.fitting.progress import Reporter
from raydiff.fitting.request import Request
from raydiff.fitting.rounds import extremes
from raydiff.fitting.steps import fit_steps, reached
from raydiff.paths import Location
from raydiff.store.draws import Draws
from raydiff.store.observations import fingerprint
from raydiff.store.runs import open_run
from raydiff.store.sweeps import Outcome, read_cell

if TYPE_CHECKING:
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

    yield from fit_steps(request, run, reporter, delegate=True)
    stored = open_run(run)
    judged = stored.draws(convergence.JUDGED, convergence.MOST_DRAWS)
    scored = None
    if test is not None:
        scored = stored.model, request.series, test, stored.draws(stored.model.names, SCORED_DRAWS)
    (max_rhat, min_ess), scores = yield Call(_judge, (judged, scored))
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
    return outcome if test is None else outcome | scores | {"test": fingerprint(test)}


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


def _judge(judged: Draws, scored: tuple[Any, ...] | None) -> tuple[tuple[float, float], dict[str, float]]:
    return extremes(judged), _score(*scored) if scored else {}


def _score(model: "Model", train: Series, test: Series, posterior: Draws) -> dict[str, float]:
    """Every cell is scored with the same random numbers, so that differences are steadier than scores."""
    from raydiff.filtering.validation import score

    found = score(model, train, test, posterior.to_dataset())
    if not math.isfinite(found["score"]):
        raise UnfittableError(
            "The fit is saved, but it gives the held-out data no finite likelihood. Look for an outlier "
            "there, or change test_fraction."
        )
    return found
