"""What is worked out once the last draw is made: the model checks, and the denoised path."""

from typing import Any

import numpy as np

from raydiff.analysis.checks import check
from raydiff.analysis.draws import thinned
from raydiff.arrays import Floats
from raydiff.cluster.tasks import Call, Steps, Track
from raydiff.sampling.chain import summary_of
from raydiff.sampling.problem import Problem
from raydiff.store.runs import open_run
from raydiff.store.writing import RunWriter

CHECKED_DRAWS = 800


def conclude(writer: RunWriter, problem: Problem, tracks: list[Track], delegate: bool) -> Steps:
    posterior = open_run(writer.path).tree["posterior"].to_dataset()
    parameters = posterior[[name for name in ("theta", "xi", "noise") if name in posterior]]
    arguments: tuple[Any, ...] = (
        problem.plan.model,
        problem.series,
        thinned(parameters, CHECKED_DRAWS).compute(),
    )
    checks = (yield Call(check, arguments)) if delegate else check(*arguments)
    writer.finish({"checks": checks}, _denoised(tracks))


def _denoised(tracks: list[Track]) -> dict[str, Floats]:
    """The chains are equally long, so they weigh the same."""
    summaries = [summary_of(track.state or {}) for track in tracks]
    if not all(summaries):
        return {}
    means, sds = (np.array([each[name] for each in summaries]) for name in ("path_mean", "path_sd"))
    return {"mean": means.mean(axis=0), "sd": np.sqrt((sds**2).mean(axis=0) + means.var(axis=0))}
