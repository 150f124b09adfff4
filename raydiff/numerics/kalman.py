"""The scalar Kalman filter: one update, `condition`, and the steps between updates.

The filter's guide uses it with a linear drift. The sampler uses it for a Brownian motion seen with
Gaussian error, whose posterior `Smoother` holds as a map from white noise, with its gradient.
"""

import math
from typing import NamedTuple

import numpy as np

from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import inlined, kernel
from raydiff.numerics.linear_algebra import add_log


class Reading(NamedTuple):
    """A Gaussian observation of a state x: `seen` is `slope` times x, plus an error of this `variance`."""

    seen: float
    variance: float
    slope: float


class LinearDrift(NamedTuple):
    """The process dX = (`intercept` − `rate` X) dt + dW, with a rate of 0 or more."""

    intercept: float
    rate: float


class Smoother(NamedTuple):
    """A Brownian motion whose node i is seen at `seen[i]` with the variance `variances[i]`.

    `gaps[i]` is the time since node i − 1, which is infinite where a trajectory starts, and for a last entry
    after the end. `means` and `spreads` are each node's mean and variance given its own and all later
    observations.
    """

    gaps: Floats
    seen: Floats
    variances: Floats
    means: Floats
    spreads: Floats


@inlined
def condition(mean: float, variance: float, reading: Reading) -> tuple[float, float, float, float]:
    """The mean and variance of x after a reading; then the reading's surprise, and that one's precision."""
    seen, error, slope = reading
    surprise, inverse = seen - slope * mean, 1 / (slope * slope * variance + error)
    return mean + slope * variance * inverse * surprise, variance * (error * inverse), surprise, inverse


@inlined
def linear_step(drift: LinearDrift, gap: float) -> tuple[float, float, float]:
    """(decay, shift, variance): a gap later, x has become decay × x + shift + N(0, variance)."""
    if drift.rate * gap == 0:
        return 1.0, drift.intercept * gap, gap
    lost = -math.expm1(-drift.rate * gap)
    return 1 - lost, drift.intercept * lost / drift.rate, lost * (1 - lost / 2) / drift.rate


@inlined
def reading_before(reading: Reading, drift: LinearDrift, gap: float) -> Reading:
    """The same observation, as one of the state a gap earlier."""
    seen, error, slope = reading
    decay, shift, variance = linear_step(drift, gap)
    return Reading(seen - slope * shift, error + slope * slope * variance, slope * decay)


@inlined
def filter_back(chain: Smoother) -> float:
    """Fill in the means and spreads. Returns the log-likelihood, less a constant."""
    gaps, seen, variances, means, spreads = chain
    value, product = 0.0, 1.0
    for node in range(len(seen) - 1, -1, -1):
        means[node], spreads[node] = seen[node], variances[node]
        if gaps[node + 1] < np.inf:
            later = Reading(means[node + 1], spreads[node + 1] + gaps[node + 1], 1.0)
            means[node], spreads[node], surprise, inverse = condition(seen[node], variances[node], later)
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


@kernel
def whiten(chain: Smoother, nodes: Floats, white: Floats) -> None:
    """The reverse of `generate`. A node at the time of the one before it keeps its unused coordinate."""
    x = 0.0
    for node in range(len(nodes)):
        trust = _trust(chain, node)
        if trust > 0:
            white[node] = (nodes[node] - x - trust * (chain.means[node] - x)) / math.sqrt(
                trust * chain.spreads[node]
            )
        x = nodes[node]


@inlined
def pull_back(
    chain: Smoother, white: Floats, nodes: Floats, on_nodes: Floats, on: Smoother, on_white: Floats
) -> None:
    """Carry a gradient on the nodes, and that of the log-likelihood, back to `white` and the observations."""
    carried = 0.0
    for node in range(len(nodes) - 1, -1, -1):
        gradient, trust = on_nodes[node] + carried, _trust(chain, node)
        spread = math.sqrt(trust * chain.spreads[node])
        on_white[node], on.means[node] = spread * gradient, trust * gradient
        carried = (1 - trust) * gradient
        on.spreads[node] = gradient * white[node] * trust * trust / (2 * spread) if trust > 0 else 0.0
        if chain.gaps[node] < np.inf:
            towards = chain.means[node] - nodes[node - 1]
            on.spreads[node] -= gradient * towards * trust / (chain.gaps[node] + chain.spreads[node])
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
