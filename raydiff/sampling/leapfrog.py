"""The integrator. Momenta are white, the parameters have a dense metric, and any latent path has none."""

import numpy as np

from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import compiled, inlined
from raydiff.numerics.linear_algebra import quadratic, solve, solve_transposed
from raydiff.sampling.metric import Metric

MAX_BOUNCES = 200


@inlined
def _reflect(root: Floats, wall: int, momentum: Floats, normal: Floats) -> None:
    for index in range(len(root)):
        normal[index] = index == wall
    solve_transposed(root, normal)
    along = length = 0.0
    for index in range(len(root)):
        along, length = along + normal[index] * momentum[index], length + normal[index] ** 2
    for index in range(len(root)):
        momentum[index] -= 2 * along / length * normal[index]


@inlined
def _glide(
    root: Floats, positive: Integers, position: Floats, momentum: Floats, time: float, velocity: Floats
) -> None:
    """Move in a straight line, bouncing where a coordinate in `positive` would pass zero."""
    for index in range(len(root), len(position)):
        position[index] += time * momentum[index]
    for _ in range(MAX_BOUNCES):
        for index in range(len(root)):
            velocity[index] = momentum[index]
        solve(root, velocity)
        wall, until = -1, time
        for index in positive:
            if position[index] + until * velocity[index] < 0 and velocity[index] < 0:
                wall, until = index, -position[index] / velocity[index]
        for index in range(len(root)):
            position[index] += until * velocity[index]
        if wall < 0:
            return
        time -= until
        _reflect(root, wall, momentum, velocity)
    position[0] = np.nan  # the way back would bounce as often, so refusing both keeps the balance


@compiled
def leap(
    metric: Metric,
    positive: Integers,
    position: Floats,
    gradient: Floats,
    momentum: Floats,
    kick: float,
    time: float,
) -> tuple[Floats, float, float, float]:
    """Kick `momentum` in place with the likelihood's `gradient` and the prior's, then glide.

    Returns the new position, the log prior at the old one, and the squared momentum before and after.
    """
    force, moved = gradient.copy(), position.copy()
    log_prior = quadratic(metric.prior, position, metric.centre, force)
    solve_transposed(metric.root, force)
    before = after = 0.0
    for index in range(len(momentum)):
        before += momentum[index] ** 2
        momentum[index] += kick * force[index]
        after += momentum[index] ** 2
    if time > 0:
        _glide(metric.root, positive, moved, momentum, time, force)
    return moved, log_prior, before, after
