"""The prior and the metric at given scales. The metric is the likelihood's curvature plus the prior's."""

import math
from typing import NamedTuple

import numpy as np

from raydiff.model.prior.gaussian import GaussianPrior
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import compiled, inlined
from raydiff.numerics.linear_algebra import factor, mix, quadratic, solve, solve_transposed


class Metric(NamedTuple):
    """`prior` is the prior's bordered precision about `centre`, and `root` the metric's Cholesky factor."""

    centre: Floats
    prior: Floats
    root: Floats


@inlined
def log_hyperprior(log_scales: Floats, scale_range: float) -> float:
    """Half-Cauchy scales, as a density of their logarithms."""
    density = 1.0
    for log_scale in log_scales:
        if abs(log_scale) > math.log(scale_range):
            return -np.inf
        scale = math.exp(log_scale)
        density *= scale / (1 + scale * scale)
    return math.log(density)


@compiled
def _condition(prior: GaussianPrior, curvature: Floats, log_scales: Floats) -> tuple[Floats, Floats, float]:
    given, root = np.zeros(prior.fixed.shape), np.zeros(prior.fixed.shape)
    mix(prior.proper, prior.learned, log_scales, root)
    normaliser = factor(root)
    mix(prior.fixed, prior.learned, log_scales, given)
    for row in range(len(root)):
        for column in range(row, len(root)):
            root[row, column] = given[row, column] + curvature[row, column]
    factor(root)
    return given, root, log_hyperprior(log_scales, prior.scale_range) - normaliser


def condition(prior: GaussianPrior, curvature: Floats, log_scales: Floats) -> tuple[Metric, float]:
    """The metric, and the part of the log prior that depends on the scales alone."""
    given, root, constant = _condition(prior, curvature, log_scales)
    return Metric(prior.centre, given, root), constant


@compiled
def with_prior(metric: Metric, position: Floats, gradient: Floats) -> tuple[float, Floats]:
    """The log prior, and the gradient with the prior's added. Any latent coordinates are left alone."""
    total = gradient.copy()
    return quadratic(metric.prior, position, metric.centre, total), total


@compiled
def precondition(metric: Metric, vector: Floats, white: bool) -> Floats:
    """M⁻¹ times a gradient or, from `white` noise, a draw of covariance M⁻¹."""
    result = vector.copy()
    if not white:
        solve_transposed(metric.root, result)
    solve(metric.root, result)
    return result
