"""What is worked out once the last draw is made: the model checks, and the means along the series."""

from typing import Any

from raydiff.analysis.diagnostics.checks import check
from raydiff.cluster.tasks import ChainHandle, Steps, perform
from raydiff.data.series import Series
from raydiff.model.model import Model
from raydiff.numerics.arrays import Floats
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.tallies import pooled
from raydiff.store.checkpoints import unpack_state
from raydiff.store.draws import Draws
from raydiff.store.writing import RunWriter

CHECKED_DRAWS = 800


def conclude(writer: RunWriter, sampled: Posterior, handles: list[ChainHandle], delegate: bool) -> Steps:
    draws, states = writer.posterior(sampled.model.names, CHECKED_DRAWS), [one.state for one in handles]
    checks, along = yield from perform(_conclusions, (sampled.model, sampled.series, draws, states), delegate)
    writer.finish({"checks": checks}, along)


def _conclusions(
    model: Model, series: Series, draws: Draws, states: list[bytes | None]
) -> tuple[dict[str, Any], dict[str, Floats]]:
    unpacked = [unpack_state(state)[1] if state else {} for state in states]
    return check(model, series, draws.to_dataset()), pooled(unpacked)
