"""Adaptation. It depends on the iteration and on `tune` alone, and stops when warm-up ends."""

import math
from typing import NamedTuple

import numpy as np

from raydiff.model.prior import SCALE_RANGE, Prior
from raydiff.numerics.arrays import Floats
from raydiff.numerics.streams import Randomness
from raydiff.sampling import curvature
from raydiff.sampling.metric import condition, precondition
from raydiff.sampling.settings import Settings
from raydiff.sampling.state import Record, State, Tuning
from raydiff.sampling.target import Evaluation, Target

MEMORY = 160  # recent values of sup G and of the scales
HEADROOM = 1.2  # of the lowest rung, over their 90% quantile
TREND = 2.5  # the least that sup G counts for, over the mean of G along the path
FLOOR = 2.0  # of the lowest rung, over squared knot spacing: with fewer points they would pin θ
FEWEST_POINTS = 500  # these cost little beside the rest of an iteration, and spare it some rejections
# Where paths cross the outer knots, the jump in G adds an error that no step size removes.
LEAST_STEP, LARGEST_STEP = 0.08, 1.25
LANGEVIN_ACCEPTANCE = 0.7  # for each of two blocks, which makes about a half for both


class Progress(NamedTuple):
    """Counted from the last time that the chain was found far from the posterior."""

    age: int
    measured: int
    curvature: Floats
    suprema: Floats
    log_scales: Floats

    @classmethod
    def fresh(cls, size: int, scales: int) -> "Progress":
        return cls(0, 0, np.zeros((size, size)), np.zeros(MEMORY), np.zeros((MEMORY, scales)))


def _spread(log_scales: Floats) -> Floats:
    """Their covariance is drawn towards that of the hyperprior, as if that were worth a few draws."""
    gaps = log_scales - log_scales.mean(axis=0)
    covariance = (np.einsum("ij,ik->jk", gaps, gaps) + 20 * np.eye(gaps.shape[1])) / (len(gaps) + 15)
    return np.column_stack([np.linalg.cholesky(np.linalg.inv(covariance)).T, log_scales.mean(axis=0)])


def lowest_rung(target: Target, suprema: Floats) -> float:
    basis = target.coordinates.model.potential
    typical = np.sort(suprema)[int(0.9 * len(suprema))]
    floor = max(FLOOR * ((len(basis.edges) - 1) / basis.width) ** 2, FEWEST_POINTS / target.duration)
    return max(HEADROOM * float(typical), floor)


def _survey(
    target: Target, position: Floats, key: tuple[int, int, int], room: float
) -> tuple[Evaluation, float]:
    """A fresh skeleton, under a ceiling with `room` for sup G to grow."""
    lower, supremum = target.bounds(position)[:2]
    ceiling = lowest_rung(target, np.array([room * supremum]))
    own_key = (key[0], key[1], -1 - key[2])
    return target.evaluate([position], ceiling, target.imputation(lower, ceiling, own_key))[0], ceiling


def _langevin(spreads: Floats) -> Floats:
    return np.array([spreads[0] ** 2 / 2, spreads[0], spreads[1] ** 2 / 2, spreads[1]])


def begin(
    target: Target, prior: Prior, state: State, settings: Settings, random: Randomness
) -> tuple[State, Tuning]:
    """A start scattered about the pilot fit, and a first tuning."""
    coordinates, size = target.coordinates, target.coordinates.size
    position = state.position.copy()
    position[size:] = random.draw(len(position) - size, 0)[0]
    here, ceiling = _survey(target, position, (*random.key[:2], -(2**62)), 1.0)
    bent = curvature.positive_part(curvature.measure(target, here, ceiling))
    metric = condition(prior, bent, state.log_scales)[0]
    scatter, supremum = precondition(metric, random.draw(size, 0)[0], True), target.bounds(position)[1]
    for _ in range(30):
        position[:size] = state.position[:size] + scatter
        if target.bounds(position)[1] <= 2 * max(supremum, ceiling) and all(
            position[coordinates.positive : size] > 0
        ):
            break
        scatter /= 2
    else:
        position[:size] = state.position[:size]
    limit = math.log(SCALE_RANGE) - 1e-6
    log_scales = np.clip(state.log_scales + 0.5 * random.draw(len(state.log_scales), 0)[0], -limit, limit)
    steps = np.array([0.6])
    if settings.sampler == "mala":
        steps = np.array(settings.deltas) if settings.deltas else _langevin(np.full(2, 1e-3))
    return State(position, log_scales), Tuning(
        bent, state.position[:size], ceiling, steps, _spread(state.log_scales[None])
    )


def _adapt_steps(steps: Floats, feedback: tuple[float, ...], age: int, settings: Settings) -> Floats:
    gain = min(0.5, 4 / (age + 1))
    if settings.sampler == "mala":
        change = np.exp(max(gain, 0.01) * (np.array(feedback) - LANGEVIN_ACCEPTANCE))
        return steps if settings.deltas else _langevin(steps[1::2] * change)
    # Halving the step doubles the cost, so the smaller it is, the more rejections are worth bearing.
    wanted = 0.8 + 0.08 * math.log2(steps[0])
    return np.array([min(max(steps[0] * math.exp(gain * (feedback[0] - wanted)), LEAST_STEP), LARGEST_STEP)])


def _due(age: int, iteration: int, tune: int) -> bool:
    return age in (0, 3, 8) or (iteration + 1) % max(15, tune // 12) == 0


def adapt(
    target: Target, prior: Prior, chain: tuple[State, Tuning, Progress], record: Record, settings: Settings,
    key: tuple[int, int, int],
) -> tuple[State, Tuning, Progress]:  # fmt: skip
    """Learn from the iteration just made. Averages favour later iterations, and so forget the start."""
    (state, tuning, (age, measured, mean, suprema, scales)), iteration = chain, key[2]
    size, bent = len(tuning.reference), tuning.curvature
    # Under a steady trend G is near its supremum all along the path, and the few points left would pin θ.
    mean_killing = record.ceiling - record.skeleton_size / target.duration
    supremum = max(record.supremum, TREND * mean_killing)
    if _due(age, iteration, settings.tune):
        searching = iteration < min(settings.tune // 2, 60)
        here, ceiling = _survey(target, state.position, key, 1.5)
        mean = mean + (curvature.measure(target, here, ceiling) - mean) * 2 / (measured + 2)
        bent, measured = curvature.positive_part(mean), measured + 1
        metric = condition(prior, bent, state.log_scales)[0]
        if searching and (nearer := curvature.approach(target, metric, here, ceiling)) is not None:
            tuning = tuning._replace(curvature=bent, reference=nearer[:size])
            return state._replace(position=nearer), tuning, Progress.fresh(size, scales.shape[1])
    suprema, scales = np.concatenate([[supremum], suprema[:-1]]), np.vstack([state.log_scales, scales[:-1]])
    reference = tuning.reference + (state.position[:size] - tuning.reference) * 2 / (age + 2)
    ceiling = lowest_rung(target, suprema[: 1 + 2 * age // 3])
    steps = _adapt_steps(tuning.steps, record.feedback, age, settings)
    tuning = Tuning(bent, reference, ceiling, steps, _spread(scales[: 1 + 3 * age // 4]))
    return state, tuning, Progress(age + 1, measured, mean, suprema, scales)
