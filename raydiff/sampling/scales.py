"""Updates of the prior's learned scales."""

import math

import numpy as np

from raydiff.model.prior.gaussian import GaussianPrior
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import compiled, inlined
from raydiff.numerics.linear_algebra import factor, mix, quadratic, solve
from raydiff.numerics.streams import Randomness
from raydiff.sampling.metric import log_hyperprior
from raydiff.sampling.skeleton.ceiling import Ceiling
from raydiff.sampling.state import State, Tuning, probability
from raydiff.sampling.target import Evaluation, Target

MOVES = 8  # per iteration
LOCAL = 0.25  # the share of them that nudge one scale; the others draw all from what warm-up saw
STRIDE = 1.5  # of a nudge, in the scale's logarithm
TAILS = 6  # the degrees of freedom of Student's t, from which they are drawn


@inlined
def _marginal(prior: GaussianPrior, posterior: Floats, log_scales: Floats, root: Floats) -> float:
    """The scales' log density with the coefficients integrated out. Leaves their Gaussian in `root`."""
    value = log_hyperprior(log_scales, prior.scale_range)
    for sign in range(-1, 2 if value > -np.inf else -1, 2):
        mix(prior.proper if sign < 0 else posterior, prior.learned, log_scales, root)
        value += sign * factor(root)
    return value


@inlined
def _log_proposal(spread: Floats, log_scales: Floats) -> float:
    """`spread` is a root of the precision, with the mean in its last column."""
    squares, count = 0.0, len(log_scales)
    for row in range(count):
        white = 0.0
        for column in range(row, count):
            white += spread[row, column] * (log_scales[column] - spread[column, count])
        squares += white * white
    return -0.5 * (TAILS + count) * math.log(TAILS + squares)


@inlined
def _suggest(spread: Floats, scales: Floats, normals: Floats, choice: float, out: Floats) -> float:
    """Other scales. Returns the log ratio of the proposal's densities, backwards over forwards."""
    count, squares = len(scales), 0.0
    if choice < LOCAL:
        for index in range(count):
            out[index] = scales[index] + STRIDE * normals[0] * (index == int(choice / LOCAL * count))
        return 0.0
    for index in range(count, count + TAILS):
        squares += normals[index] ** 2
    for index in range(count):
        out[index] = normals[index] * math.sqrt(TAILS / squares)
    solve(spread, out)
    for index in range(count):
        out[index] += spread[index, count]
    return _log_proposal(spread, scales) - _log_proposal(spread, out)


@compiled
def _propose(
    prior: GaussianPrior, tuning: Tuning, slope: Floats, state: State, normals: Floats, uniforms: Floats
) -> tuple[Floats, Floats, float]:
    """New scales and position, and the rise between the positions in the approximate log-likelihood."""
    curvature, reference, size = tuning.curvature, tuning.reference, len(prior.centre)
    likelihood, posterior = np.zeros(prior.fixed.shape), prior.fixed.copy()
    for row in range(size):
        likelihood[row, size] = slope[row]
        for column in range(size):
            likelihood[row, column] = curvature[row, column]
            likelihood[row, size] += curvature[row, column] * (reference[column] - prior.centre[column])
        for column in range(size + 1):
            posterior[row, column] += likelihood[row, column]
    scales, position, white = state.log_scales.copy(), state.position.copy(), np.zeros(size)
    root, trial, others = np.zeros(posterior.shape), np.zeros(posterior.shape), scales.copy()
    current = -np.inf
    for move in range(-1, len(normals)):  # a random choice of moves, which unlike a sweep is reversible
        balance = (
            _suggest(tuning.spread, scales, normals[move], uniforms[2 * move], others) if move >= 0 else 0.0
        )
        value = _marginal(prior, posterior, others, trial)
        if math.log(uniforms[2 * move + 1]) < value - current + balance:
            root, trial, scales, others, current = trial, root, others, scales, value
        for row in range(size if move < 0 else 0):
            white[row] = -root[row, size]
            for column in range(row, size):
                white[row] += root[row, column] * (position[column] - prior.centre[column])
    for row in range(size):
        white[row] += root[row, size]
    solve(root, white)
    for row in range(size):
        position[row] = prior.centre[row] + white[row]
    rise = quadratic(likelihood, position, prior.centre, white)
    return scales, position, rise - quadratic(likelihood, state.position, prior.centre, white)


def move_jointly(
    target: Target, prior: GaussianPrior, tuning: Tuning, ceiling: Ceiling, log_scales: Floats,
    evaluations: tuple[Evaluation, Evaluation], supremum: float, random: Randomness,
) -> tuple[Floats, Evaluation, float]:  # fmt: skip
    """Move the scales together with the coefficients, whose size otherwise pins them.

    The likelihood is approximated by a Gaussian at a fixed reference, the second evaluation. Under that,
    the scales take several reversible steps with the coefficients integrated out, and the coefficients keep
    their standardised place. Only the approximation's error then enters the exact acceptance ratio.
    """
    (here, reference), coordinates = evaluations, target.coordinates
    normals, uniforms = random.draw(MOVES * (len(log_scales) + TAILS), 2 * MOVES + 1)
    scales, position, rise = _propose(
        prior,
        tuning,
        reference.gradient,
        State(here.position, log_scales),
        normals.reshape(MOVES, -1),
        uniforms,
    )
    higher = target.bounds(position)[1]
    rung = ceiling.log_probability(higher) - ceiling.log_probability(supremum)
    if rung > -math.inf and min(position[coordinates.positive].tolist(), default=1.0) > 0:
        (there,) = target.evaluate([position], ceiling.value)
        if uniforms[-1] <= probability(there.value - here.value - rise + rung):
            return scales, there, higher
    return log_scales, here, supremum


@compiled
def move_alone(prior: GaussianPrior, state: State, noise: tuple[Floats, Floats]) -> Floats:
    """A Metropolis step for each scale in turn, given the coefficients."""
    (normals, uniforms), scales, current = noise, state.log_scales.copy(), -np.inf
    matrix, unused = np.zeros(prior.fixed.shape), np.zeros(len(prior.centre))
    for which in range(-1, len(scales)):
        before = scales[which]
        scales[which] += 0.5 * normals[which] * (which >= 0)
        mix(prior.proper, prior.learned, scales, matrix)
        value = log_hyperprior(scales, prior.scale_range) + quadratic(
            matrix, state.position, prior.centre, unused
        )
        value -= factor(matrix)
        if math.log(uniforms[which]) < value - current:
            current = value
        else:
            scales[which] = before
    return scales
