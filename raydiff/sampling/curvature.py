"""The likelihood's curvature given a skeleton, and Newton's steps towards the posterior's bulk."""

import numpy as np

from raydiff.numerics.arrays import Floats
from raydiff.sampling.metric import Metric, precondition, with_prior
from raydiff.sampling.target import Evaluation, Target


def measure(target: Target, here: Evaluation, ceiling: float) -> Floats:
    """Minus the Hessian in the parameters, by differences of the gradient."""
    coordinates, size = target.coordinates, target.coordinates.size
    nudges = coordinates.nudges(here.position)
    rows: list[Floats] = []
    # One request costs one round trip to the shards, but a latent path for each of many probes is large.
    for indices in np.array_split(np.arange(size), 1 if len(here.position) == size else size):
        positions = [here.position.copy() for _ in indices]
        for index, position in zip(indices, positions, strict=True):
            position[index] += nudges[index]
        rows += [
            here.gradient[:size] - there.gradient[:size] for there in target.evaluate(positions, ceiling)
        ]
    hessian = np.array(rows) / nudges[:, None]
    return np.nan_to_num(hessian + hessian.T, posinf=0, neginf=0) / 2


def positive_part(curvature: Floats) -> Floats:
    """The curvature with any negative directions turned round, judged at a common scale."""
    scales = np.sqrt(np.abs(curvature.diagonal()))
    scales = np.maximum(scales, 1e-4 * np.median(scales[scales > 0]))
    values, vectors = np.linalg.eigh(curvature / np.outer(scales, scales))
    vectors *= scales[:, None] * np.sqrt(np.abs(values) + 1e-9)
    return np.einsum("ik,jk->ij", vectors, vectors)


def approach(target: Target, metric: Metric, here: Evaluation, ceiling: float) -> Floats | None:
    """A damped Newton step, or None if the position is no further from the mode than a draw would be."""
    coordinates, size = target.coordinates, target.coordinates.size
    log_prior, gradient = with_prior(metric, here.position, here.gradient)
    gradient[size:] = 0
    move = precondition(metric, gradient, False)
    if not (move * gradient).sum() > 4 * size + 20:
        return None
    for _ in range(20):
        position, move = here.position + move, move / 2
        positive = coordinates.positive
        position[positive] = np.maximum(position[positive], here.position[positive] / 4)
        if target.bounds(position)[1] <= ceiling:
            (there,) = target.evaluate([position], ceiling)
            if there.value + with_prior(metric, position, there.gradient)[0] > here.value + log_prior:
                return position
    return None
