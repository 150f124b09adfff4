"""Metropolis steps that draw each named parameter afresh from its prior.

In `rate * (mean - v)`, the data say nothing of the mean where the rate is near zero. A trajectory that suits
the rest of the posterior crosses such an arm slowly, and these steps enter or leave it at once.
"""

import math

from raydiff.numerics.streams import Randomness
from raydiff.sampling.metric import Metric, with_prior
from raydiff.sampling.skeleton.ceiling import Ceiling
from raydiff.sampling.state import probability
from raydiff.sampling.target import Evaluation, Target


def redraw(
    target: Target, metric: Metric, ceiling: Ceiling, here: Evaluation, supremum: float, random: Randomness
) -> tuple[Evaluation, float]:
    """Returns the position that is kept, and its bound on the killing rate."""
    count = target.coordinates.family.standard
    for index, (normal, verdict) in enumerate(zip(*random.draw(count, count), strict=True)):
        position = here.position.copy()
        position[index] = normal
        higher = target.bounds(position)[1]
        gain = ceiling.log_probability(higher) - ceiling.log_probability(supremum)
        if not gain > -math.inf:
            continue
        (there,) = target.evaluate([position], ceiling.value)
        for sign, each in ((1, there), (-1, here)):
            log_prior = with_prior(metric, each.position, each.gradient)[0]
            gain += sign * (each.value + log_prior + each.position[index] ** 2 / 2)
        if verdict <= probability(gain):
            here, supremum = there, higher
    return here, supremum
