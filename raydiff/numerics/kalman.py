"""A Brownian motion seen with Gaussian error: its posterior as a map from white noise, with its gradient.

Node i is seen at `seen[i]` with variance `variances[i]`. `gaps[i]` is the time since node i − 1, which is
infinite where a trajectory starts, and for a last entry after the end.
"""

import math
from typing import NamedTuple

import numpy as np

from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import inlined
from raydiff.numerics.linear_algebra import add_log


class Smoother(NamedTuple):
    """`means` and `spreads` are each node's mean and variance given its own and all later observations."""

    gaps: Floats
    seen: Floats
    variances: Floats
    means: Floats
    spreads: Floats


@inlined
def filter_back(chain: Smoother) -> float:
    """Fill in the means and spreads. Returns the log-likelihood, less a constant."""
    gaps, seen, variances, means, spreads = chain
    value, product = 0.0, 1.0
    for node in range(len(seen) - 1, -1, -1):
        means[node], spreads[node] = seen[node], variances[node]
        if gaps[node + 1] < np.inf:
            ahead, surprise = spreads[node + 1] + gaps[node + 1], means[node + 1] - seen[node]
            inverse = 1 / (variances[node] + ahead)
            means[node] += variances[node] * inverse * surprise
            spreads[node] *= ahead * inverse
            value, product = add_log(value - surprise * surprise * inverse, product, inverse)
    return 0.5 * (value + math.log(product))


@inlined
def _trust(chain: Smoother, node: int) -> float:
    """How far a node moves from the one before it towards its own mean."""
    return chain.gaps[node] / (chain.gaps[node] + chain.spreads[node]) if chain.gaps[node] < np.inf else 1.0


@inlined
def generate(chain: Smoother, white: Floats, nodes: Floats) -> None:
    x = 0.0
    for node in range(len(nodes)):
        trust = _trust(chain, node)
        x += trust * (chain.means[node] - x) + math.sqrt(trust * chain.spreads[node]) * white[node]
        nodes[node] = x


@inlined
def pull_back(
    chain: Smoother, white: Floats, nodes: Floats, on_nodes: Floats, on: Smoother, on_white: Floats
) -> None:
    """Carry a gradient on the nodes, and that of the log-likelihood, back to `white` and the observations."""
    carried = 0.0
    for node in range(len(nodes) - 1, -1, -1):
        pull, trust = on_nodes[node] + carried, _trust(chain, node)
        spread = math.sqrt(trust * chain.spreads[node])
        on_white[node], on.means[node], carried = spread * pull, trust * pull, (1 - trust) * pull
        on.spreads[node] = pull * white[node] * trust * trust / (2 * spread) if trust > 0 else 0.0
        if chain.gaps[node] < np.inf:
            towards = chain.means[node] - nodes[node - 1]
            on.spreads[node] -= pull * towards * trust / (chain.gaps[node] + chain.spreads[node])
    for node in range(len(nodes)):
        on_mean, on_spread = on.means[node], on.spreads[node]
        if chain.gaps[node + 1] < np.inf:
            ahead = chain.spreads[node + 1] + chain.gaps[node + 1]
            surprise, inverse = chain.means[node + 1] - chain.seen[node], 1 / (chain.variances[node] + ahead)
            gain, on_gain = chain.variances[node] * inverse, on_mean * surprise + on_spread * ahead
            on_surprise = on_mean * gain - surprise * inverse
            on_total = inverse * (0.5 * (surprise * surprise * inverse - 1) - on_gain * gain)
            on.means[node + 1] += on_surprise
            on.spreads[node + 1] += on_spread * gain + on_total
            on_mean, on_spread = on_mean - on_surprise, on_gain * inverse + on_total
        on.seen[node] += on_mean
        on.variances[node] += on_spread
