"""The paper's Algorithm 1 as printed: U = sup G(θ), and Langevin proposals for ξ and then θ."""

from typing import NamedTuple

import numpy as np

from raydiff.errors import InputError
from raydiff.model.model import Model
from raydiff.model.prior.gaussian import GaussianPrior
from raydiff.numerics.arrays import Floats
from raydiff.numerics.streams import Randomness
from raydiff.sampling.metric import Metric, condition, with_prior
from raydiff.sampling.scales import move_alone
from raydiff.sampling.settings import Settings
from raydiff.sampling.state import Record, State, Tuning, probability
from raydiff.sampling.target import Evaluation, Target

FREE_CEILING = False  # U is sup G on every interval
TIGHT = 1e-12
ACCEPTANCE = 0.7  # for each of two blocks, which makes about a half for both


class Bound(NamedTuple):
    lower: float
    upper: float
    gradient: Floats


class Density(NamedTuple):
    """The log density in (θ, ξ), and its gradient in each."""

    value: float
    theta: Floats
    xi: Floats


def check(model: Model) -> None:
    if model.varies or model.measurement.points > 1 or model.clock.update != "readings":
        raise InputError(
            "--sampler mala is the paper's algorithm, for a steady diffusion that is seen at points on a "
            "line. Use --sampler hmc with a random clock, drivers, averages or angles."
        )
    if model.measurement.hides_the_path:
        raise InputError(
            "--sampler mala is the paper's algorithm, which has no measurement error. "
            "Use --sampler hmc with --error or --noise."
        )
    if not model.family.moves_the_coefficients:
        raise InputError(
            "--sampler mala is the paper's algorithm, for splines. Use --sampler hmc for formulas."
        )


def first_steps(settings: Settings) -> Floats:
    return np.array(settings.deltas) if settings.deltas else _langevin(np.full(2, 1e-3))


def adapt_steps(steps: Floats, feedback: tuple[float, ...], gain: float, settings: Settings) -> Floats:
    change = np.exp(max(gain, 0.01) * (np.array(feedback) - ACCEPTANCE))
    return steps if settings.deltas else _langevin(steps[1::2] * change)


def _langevin(spreads: Floats) -> Floats:
    return np.array([spreads[0] ** 2 / 2, spreads[0], spreads[1] ** 2 / 2, spreads[1]])


def _bound(target: Target, position: Floats, theta: Floats) -> Bound:
    """By the envelope theorem, the gradient of sup G is that of G where it is highest."""
    lower, upper, row, fraction = target.bounds(position, TIGHT)
    basis = target.potential
    inner = 0 < row < len(basis.edges)
    distance = fraction * (basis.edges[row] - basis.edges[row - 1]) if inner else 0.0
    orders = np.arange(basis.tables.shape[2])
    powers, tables = distance**orders, basis.tables[:, row]
    alpha, slope = tables @ powers, tables[:, 1:] @ (orders[1:] * powers[:-1])
    return Bound(lower, upper, (theta @ alpha) * alpha + slope / 2)


def _density(target: Target, metric: Metric, evaluation: Evaluation, bound: Bound) -> Density:
    coordinates = target.coordinates.family.splines
    log_prior, gradient = with_prior(metric, evaluation.position, evaluation.gradient)
    value, xi = evaluation.value + target.offset(bound.upper) + log_prior, gradient[coordinates.lamperti]
    if coordinates.linear:
        weights = evaluation.position[coordinates.lamperti]
        value, xi = value + np.log(weights).sum(), xi * weights + 1
    through_bound = (evaluation.inverse_slack - target.duration) * bound.gradient
    return Density(value, gradient[coordinates.potential] @ coordinates.from_theta + through_bound, xi)


def _balance(move: Floats, forth: Floats, back: Floats, drift: float, spread: float) -> float:
    """The log ratio of a Langevin proposal's densities, backwards over forwards."""
    out, home = move - drift * forth, move + drift * back
    return float(out @ out - home @ home) / (2 * spread * spread)


@np.errstate(all="ignore")  # a proposal that overflows is rejected
def step(
    target: Target, prior: GaussianPrior, state: State, tuning: Tuning, random: Randomness
) -> tuple[State, Record]:
    coordinates, (position, log_scales), deltas = target.coordinates.family.splines, state, tuning.steps
    if len(log_scales):
        log_scales = move_alone(prior, state, random.draw(len(log_scales), len(log_scales)))
    metric, hyperprior = condition(prior, tuning.curvature, log_scales)
    theta, xi = position[coordinates.potential] @ coordinates.to_theta, coordinates.xi(position)
    normals, (verdict,) = random.draw(len(theta) + len(xi), 1)
    bound = _bound(target, position, theta)
    imputation = target.imputation(bound.lower, bound.upper, random.key)
    start = _density(target, metric, target.evaluate([position], bound.upper, imputation)[0], bound)

    xi_move = deltas[0] * start.xi + deltas[1] * normals[: len(xi)]
    (halfway,) = target.evaluate([coordinates.position({"theta": theta, "xi": xi + xi_move})], bound.upper)
    middle = _density(target, metric, halfway, bound)

    theta_move = deltas[2] * middle.theta + deltas[3] * normals[len(xi) :]
    positions = [
        coordinates.position({"theta": theta + theta_move, "xi": each}) for each in (xi + xi_move, xi)
    ]
    proposed = _bound(target, positions[0], theta + theta_move)
    end, back = (_density(target, metric, e, proposed) for e in target.evaluate(positions, proposed.upper))

    acceptance = probability(
        end.value
        - start.value
        + _balance(xi_move, start.xi, end.xi, *deltas[:2])
        + _balance(theta_move, middle.theta, back.theta, *deltas[2:])
    )
    feedback = (
        probability(middle.value - start.value + _balance(xi_move, start.xi, middle.xi, *deltas[:2])),
        probability(end.value - middle.value + _balance(theta_move, middle.theta, end.theta, *deltas[2:])),
    )
    if verdict <= acceptance:
        position, start, bound = positions[0], end, proposed
    return State(position, log_scales), Record(
        lp=start.value + hyperprior,
        acceptance_rate=acceptance,
        step_size=deltas[3],
        n_steps=1,
        diverging=False,
        skeleton_size=target.points,
        duration=target.duration,
        ceiling=bound.upper,
        supremum=bound.upper,
        feedback=feedback,
        latent_values=None,
    )
