"""The prior and the metric at given scales. The metric is the likelihood's curvature plus the prior's."""

import math
from typing import NamedTuple

import numpy as np

from raydiff.model.prior.gaussian import SPIKE, GaussianPrior
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import compiled, inlined
from raydiff.numerics.linear_algebra import add_log, factor, mix, quadratic, solve, solve_transposed


class Metric(NamedTuple):
    """`prior` is the prior's bordered precision about `centre`, and `root` the metric's Cholesky factor."""

    centre: Floats
    prior: Floats
    root: Floats


@inlined
def scale_density(log_scale: float, spike: float) -> float:
    """The prior that `Term` describes, as a density of the scale's logarithm, less a constant factor."""
    scale = math.exp(log_scale)
    return (1 - spike) * scale / (1 + scale * scale) + spike * SPIKE * scale / (SPIKE * SPIKE + scale * scale)


@inlined
def log_hyperprior(prior: GaussianPrior, log_scales: Floats) -> float:
    logs, product = 0.0, 1.0
    for index in range(len(log_scales)):
        if not abs(log_scales[index]) <= math.log(prior.scale_range):
            return -np.inf
        logs, product = add_log(logs, product, scale_density(log_scales[index], prior.spikes[index]))
    return logs + math.log(product)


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
    return given, root, log_hyperprior(prior, log_scales) - normaliser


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
