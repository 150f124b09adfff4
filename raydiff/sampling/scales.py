"""Updates of the prior's learned scales."""

import math

import numpy as np

from raydiff.model.prior.gaussian import SPIKE, GaussianPrior
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import compiled, inlined
from raydiff.numerics.linear_algebra import factor, mix, quadratic, solve
from raydiff.numerics.streams import Randomness
from raydiff.sampling.metric import log_hyperprior, scale_density
from raydiff.sampling.skeleton.ceiling import Ceiling
from raydiff.sampling.state import State, Tuning, probability
from raydiff.sampling.target import Evaluation, Target

SWEEPS = 2  # through the scales in an iteration. Before and after each, all are proposed at once.
STRIDE = 1.2  # of a nudge, in the scale's logarithm
TO_SPIKE = 0.4  # the share of fresh draws of a scale that come from its spike, if it has one
TAILS = 6  # the degrees of freedom of Student's t, from which all are drawn at once


@inlined
def _marginal(prior: GaussianPrior, posterior: Floats, log_scales: Floats, root: Floats) -> float:
    """The scales' log density with the coefficients integrated out. Leaves their Gaussian in `root`."""
    value = log_hyperprior(prior, log_scales)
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
def _suggest_one(prior: GaussianPrior, which: int, normal: float, choice: float, scales: Floats) -> float:
    """Nudge a scale, or draw it afresh, which can carry it into or out of its spike.

    Returns the log ratio of the proposal's densities, backwards over forwards.
    """
    before, spike = scales[which], TO_SPIKE * (prior.spikes[which] > 0)
    if choice > 0.5:
        scales[which] += STRIDE * normal
        return 0.0
    share = 0.5 * math.erfc(normal / math.sqrt(2))
    scales[which] = math.log(math.tan(0.5 * math.pi * share) * (SPIKE if 2 * choice < spike else 1.0))
    return math.log(scale_density(before, spike) / scale_density(scales[which], spike))


@inlined
def _suggest_all(spread: Floats, scales: Floats, normals: Floats, out: Floats) -> float:
    """Draw all from what warm-up saw. Returns that ratio too."""
    count, squares = len(scales), 0.0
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
    current, count, joint = -np.inf, len(scales), 0
    for move in range(-1, SWEEPS * (count + 1) + 1):
        balance, turn = 0.0, move % (count + 1)
        for index in range(count):
            others[index] = scales[index]
        if move >= 0 and turn == 0:
            balance = _suggest_all(tuning.spread, scales, normals[joint], others)
            joint += 1
        elif move >= 0:  # Sweeping in either direction at random makes the whole reversible.
            which = turn - 1 if uniforms[-3] < 0.5 else count - turn
            balance = _suggest_one(prior, which, normals[joint - 1, -turn], uniforms[2 * move], others)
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
    rounds, count = SWEEPS + 1, len(log_scales)
    normals, uniforms = random.draw(rounds * (2 * count + TAILS), 2 * rounds * (count + 1) + 3)
    scales, position, rise = _propose(
        prior,
        tuning,
        reference.gradient,
        State(here.position, log_scales),
        normals.reshape(rounds, -1),
        uniforms,
    )
    higher = target.bounds(position)[1]
    rung = ceiling.log_probability(higher) - ceiling.log_probability(supremum)
    if rung > -math.inf and min(position[coordinates.positive].tolist(), default=1.0) > 0:
        (there,) = target.evaluate([position], ceiling.value)
        if uniforms[-2] <= probability(there.value - here.value - rise + rung):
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
        value = log_hyperprior(prior, scales) + quadratic(matrix, state.position, prior.centre, unused)
        value -= factor(matrix)
        if math.log(uniforms[which]) < value - current:
            current = value
        else:
            scales[which] = before
    return scales
