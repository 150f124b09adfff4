"""How far the chains go in each round.

A round's length follows from the draws before it and is stored before it starts, so a run that was
interrupted stops where an uninterrupted one does.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from raydiff.cluster.tasks import Steps, perform
from raydiff.store.draws import Draws
from raydiff.store.writing import RunWriter

if TYPE_CHECKING:
    from raydiff.sampling.posterior import Posterior

FIRST_TOTAL, FIRST_LEAST, FIRST_MOST = 1000, 100, 400  # draws of the first round: in all, and per chain
LEAST_GROWTH, MOST_GROWTH = 1.25, 2.0
NEAR_CAP = 0.9
HOPELESS = 0.25  # of the ESS wanted, if the present rate would give no more at the cap
LONGEST_ROUND = 1_000_000  # The draw coordinate is written a round ahead, however many draws are asked for.


def first_length(chains: int, draws: int | None) -> int:
    if draws is not None:
        return min(draws, LONGEST_ROUND)
    return min(max(-(-FIRST_TOTAL // chains), FIRST_LEAST), FIRST_MOST)


def opening_length(writer: RunWriter, draws: int | None) -> int:
    """The round to begin or go on with, now that `draws` are wanted. No draw that was made is dropped."""
    header, done = writer.header, [marker.draws for marker in writer.markers]
    if draws is not None:
        return max(min(draws, min(done) + LONGEST_ROUND), *done)
    if header.draws is None and header.length:
        return header.length
    return max(first_length(header.chains, None), *done)


def next_length(
    writer: RunWriter, posterior: "Posterior", say: Callable[[str], None], delegate: bool
) -> Steps:
    """After a round: the draws per chain to have after the next, which are no more if it was the last."""
    length, draws = writer.header.length, writer.header.draws
    if draws is not None:
        return max(min(draws, length + LONGEST_ROUND), length)
    cap = posterior.draw_cap(float(writer.read("sample_stats/skeleton_size").mean()))
    if length > 2 * cap:  # It was extended by hand, and need not be read to know that it gets no more.
        return length

    from raydiff.analysis.diagnostics import convergence

    rhat, ess = yield from perform(extremes, (writer.posterior(convergence.JUDGED),), delegate)
    if convergence.passes(rhat, ess):
        return length
    standing = f"After {length:,} draws per chain, R-hat is up to {rhat:.3f} and ESS down to {ess:.0f}"
    if length > NEAR_CAP * cap:
        say(f"{standing}. That is the most that is made without --draws.")
        return length
    # The largest of many R-hats is too noisy to say how many more draws are needed.
    shortfall = convergence.MIN_ESS / ess
    if HOPELESS * shortfall * length > cap:
        say(f"{standing}. Even {cap:,}, the most that is made without --draws, would be far too few.")
        return length
    growth = min(max(shortfall, LEAST_GROWTH), MOST_GROWTH) if math.isfinite(shortfall) else MOST_GROWTH
    longer = math.ceil(length * growth / 50) * 50
    longer = cap if longer > NEAR_CAP * cap else longer
    say(f"{standing}: going on to {longer:,}.")
    return longer


def extremes(judged: Draws) -> tuple[float, float]:
    from raydiff.analysis.diagnostics import convergence

    return convergence.extremes(judged.to_dataset())
