"""The limits on one iteration. Reaching one stops the run, since going on within it would not be exact."""

from raydiff.errors import LimitError
from raydiff.sampling.skeleton.bridges import Imputation

OFFER = "--auto tries the usual remedies. "
CAUSE = (
    "The fitted process relaxes far faster than it was observed. That happens when successive values are "
    "nearly independent (sample more often), when they carry measurement error (use --error or --noise), "
    "when there are jumps or wild values, or when gaps are very long (split the series there with --id). "
    f"{OFFER}With a model file, the cause may be a weak penalty on knots that reach far beyond the data."
)


def too_many_points(limit: int) -> LimitError:
    return LimitError(
        f"The exact path needs more than {limit:,} skeleton points. {CAUSE} "
        "To go on all the same, raise --max-points."
    )


def check_limits(points: float, work: float, task: Imputation) -> None:
    if points > task.max_points:
        raise too_many_points(task.max_points)
    if not work <= task.max_work:
        raise LimitError(
            f"One iteration needs to try more than {task.max_work:,} skeleton points. {CAUSE} "
            "To go on all the same, raise --max-work."
        )
