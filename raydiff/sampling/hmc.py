"""The default step: the ceiling, the skeleton, the prior's scales, then Hamiltonian Monte Carlo."""

import math

import numpy as np

from raydiff.model.model import Model
from raydiff.model.prior.gaussian import GaussianPrior
from raydiff.numerics.arrays import Floats
from raydiff.numerics.streams import Randomness
from raydiff.sampling.leapfrog import leap
from raydiff.sampling.metric import Metric, condition
from raydiff.sampling.redraws import redraw
from raydiff.sampling.scales import move_jointly
from raydiff.sampling.settings import Settings
from raydiff.sampling.skeleton.ceiling import Ceiling
from raydiff.sampling.state import Record, State, Tuning, probability
from raydiff.sampling.target import Evaluation, Target

# How far a trajectory turns a Gaussian. The skeleton holds the parameters near their last values, and
# turning past a quarter, to the other side of the conditional mean, undoes part of that.
TURN = 2.3
# The acceptance rate wanted of a step of size 1. Where gradients are cheap beside a new skeleton, shorter
# steps cost little, and keep the chain from sticking where the curvature is higher than warm-up saw.
WANTED, WANTED_IF_CHEAP = 0.8, 0.93
DIVERGENCE = 1000.0
FREE_CEILING = True  # any bound on G will do
# Where paths cross the outer knots, the jump in G adds an error that no step size removes.
LEAST_STEP, LARGEST_STEP = 0.08, 1.25


def check(model: Model) -> None:
    """It takes every model."""


def first_steps(settings: Settings) -> Floats:
    return np.array([0.6])


def adapt_steps(steps: Floats, feedback: tuple[float, ...], gain: float, settings: Settings) -> Floats:
    # Halving the step doubles the cost, so the smaller it is, the more rejections are worth bearing.
    wanted = feedback[1] + 0.08 * math.log2(steps[0])
    return np.array([min(max(steps[0] * math.exp(gain * (feedback[0] - wanted)), LEAST_STEP), LARGEST_STEP)])


def _trajectory(
    target: Target,
    metric: Metric,
    ceiling: float,
    here: Evaluation,
    step: float,
    count: int,
    random: Randomness,
) -> tuple[Evaluation, float, tuple[float, float]]:
    """Where it ends, the log acceptance ratio, and the log prior at each end."""
    # With momenta of this variance, leapfrog steps conserve a Gaussian's energy exactly.
    variance = 1 - step * step / 4
    momentum = random.draw(len(here.position), 0)[0] * math.sqrt(variance)
    positive, there = target.coordinates.positive, here
    position, first_prior, first_square, _ = leap(
        metric, positive, here.position, here.gradient, momentum, step / 2, step
    )
    for remaining in reversed(range(count)):
        there = target.guide(position, ceiling) if remaining else target.evaluate([position], ceiling)[0]
        kick, time = (step, step) if remaining else (step / 2, 0.0)
        position, last_prior, _, last_square = leap(
            metric, positive, position, there.gradient, momentum, kick, time
        )
    gain = there.value - here.value + last_prior - first_prior - (last_square - first_square) / (2 * variance)
    return there, gain, (first_prior, last_prior)


def step(
    target: Target,
    prior: GaussianPrior,
    state: State,
    tuning: Tuning,
    random: Randomness,
    turn: float = TURN,
    scales: bool = True,
) -> tuple[State, Record]:
    """Without `scales`, the trajectory is the only move."""
    climb, jitter, stretch, verdict = random.draw(0, 4)[1].tolist()
    lower, supremum = target.bounds(state.position)[:2]
    ceiling = Ceiling.draw(tuning.ceiling, supremum, climb)
    imputation = target.imputation(lower, ceiling.value, random.key)
    log_scales = state.log_scales
    if len(log_scales) and scales:
        reference = np.concatenate([tuning.reference, state.position[len(tuning.reference) :]])
        here, there = target.evaluate([state.position, reference], ceiling.value, imputation)
        log_scales, here, supremum = move_jointly(
            target, prior, tuning, ceiling, log_scales, (here, there), supremum, random
        )
    else:
        (here,) = target.evaluate([state.position], ceiling.value, imputation)

    metric, hyperprior = condition(prior, tuning.curvature, log_scales)
    if target.coordinates.family.standard and scales:
        here, supremum = redraw(target, metric, ceiling, here, supremum, random)
    turn *= 0.8 + 0.4 * stretch
    count = math.ceil(turn / (2 * math.asin(tuning.steps[0] * (0.8 + 0.4 * jitter) / 2)))
    size = 2 * math.sin(turn / count / 2)
    there, gain, log_priors = _trajectory(target, metric, ceiling.value, here, size, count, random)
    higher = target.bounds(there.position)[1]
    rung = ceiling.log_probability(higher) - ceiling.log_probability(supremum)
    acceptance = probability(gain + rung)
    accepted = verdict <= acceptance
    here, cheap = there if accepted else here, target.steady and not target.observations.latent
    return State(here.position, log_scales), Record(
        lp=here.value + target.offset(ceiling.value) + log_priors[accepted] + hyperprior,
        acceptance_rate=acceptance,
        step_size=size,
        n_steps=count,
        diverging=not gain > -DIVERGENCE,
        skeleton_size=target.points,
        duration=target.duration,
        ceiling=ceiling.value,
        supremum=higher if verdict <= probability(gain) else supremum,
        feedback=(probability(gain), WANTED_IF_CHEAP if cheap else WANTED),
        latent_values=here.latent_values,
    )
