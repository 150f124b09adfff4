"""One particle's way across an interval, steered towards a reading and weighted by the exact law."""

import math

import numpy as np

from raydiff.filtering.transition import CompiledDiffusion, approximate_step, log_transition, point_at
from raydiff.numerics.compiling import inlined
from raydiff.numerics.kalman import LinearDrift, Reading, condition, reading_before
from raydiff.numerics.normal import log_density


@inlined
def walk(
    law: CompiledDiffusion, drift: LinearDrift, interval: tuple[int, float, float], x: float,
    reading: Reading, rng: np.random.Generator,
) -> tuple[float, float]:  # fmt: skip
    """Where it ends, and the log of the transition density over the proposal's.

    `interval` is its number, its duration, and the longest step to take. A reading with no variance is x
    itself.
    """
    number, duration, longest = interval
    steps, weight, start = math.ceil(duration / longest), 0.0, point_at(law, x, float(number))
    for left in range(steps - 1, -1, -1):
        step = duration / steps
        guide, x = reading_before(reading, drift, left * step), reading.seen
        if guide.variance > 0:
            mean, variance = approximate_step(start, step)
            mean, variance, _, _ = condition(mean, variance, guide)
            x = mean + math.sqrt(variance) * rng.standard_normal()
            weight -= log_density(x - mean, variance)
        end = point_at(law, x, number + 1 - left / steps)
        weight, start = weight + log_transition(law, start, end, step, rng), end
    return x, weight
