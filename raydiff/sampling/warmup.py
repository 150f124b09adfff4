"""Adaptation. It depends on the iteration and on `tune` alone, and stops when warm-up ends."""

import math
from typing import NamedTuple

import numpy as np

from raydiff.model.prior.gaussian import GaussianPrior
from raydiff.numerics.arrays import Floats
from raydiff.numerics.streams import Randomness
from raydiff.sampling import curvature
from raydiff.sampling.metric import condition, precondition
from raydiff.sampling.samplers import SAMPLERS
from raydiff.sampling.settings import Settings
from raydiff.sampling.state import Record, State, Tuning
from raydiff.sampling.target import Evaluation, Target

MEMORY = 160  # recent values of sup G and of the scales
HEADROOM = 1.2  # of the lowest rung, over their 90% quantile
# A steady target gets more, for as long as its points cost less than the rest of an iteration.
AMPLE_HEADROOM, CHEAP_POINTS = 2.4, 8000
TREND = 2.5  # the least that sup G counts for, over the mean of G along the path
FLOOR = 2.0  # of the lowest rung, over squared knot spacing: with fewer points they would pin θ
FEWEST_POINTS = 500  # these cost little beside the rest of an iteration, and spare it some rejections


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
    typical = np.sort(suprema)[int(0.9 * len(suprema))]
    floor = max(
        FLOOR * (target.coordinates.family.detail / target.potential.width) ** 2 / target.headroom,
        FEWEST_POINTS / target.duration,
    )
    ample = min(AMPLE_HEADROOM * typical, CHEAP_POINTS / target.duration) if target.steady else 0.0
    return float(max(HEADROOM * typical, ample, floor))


def _survey(
    target: Target, position: Floats, key: tuple[int, int, int], room: float
) -> tuple[Evaluation, float]:
    """A fresh skeleton, under a ceiling with `room` for sup G to grow."""
    lower, supremum = target.bounds(position)[:2]
    ceiling = lowest_rung(target, np.array([room * supremum]))
    own_key = (key[0], key[1], -1 - key[2])
    return target.evaluate([position], ceiling, target.imputation(lower, ceiling, own_key))[0], ceiling


def begin(
    target: Target, prior: GaussianPrior, state: State, settings: Settings, random: Randomness
) -> tuple[State, Tuning]:
    """A start scattered about the pilot fit, and a first tuning."""
    coordinates, size = target.coordinates, target.coordinates.size
    position = state.position.copy()
    position[size:] = random.draw(len(position) - size, 0)[0]
    here, ceiling = _survey(target, position, (*random.key[:2], -(2**62)), 1.0)
    if len(position) > size and not math.isfinite(here.value):  # The latent path left the domain.
        position[size:] = 0
        here, ceiling = _survey(target, position, (*random.key[:2], -(2**62)), 1.0)
    bent = curvature.positive_part(curvature.measure(target, here, ceiling))
    metric = condition(prior, bent, state.log_scales)[0]
    scatter, supremum = precondition(metric, random.draw(size, 0)[0], True), target.bounds(position)[1]
    for _ in range(30):
        position[:size] = state.position[:size] + scatter
        if target.bounds(position)[1] <= 2 * max(supremum, ceiling) and all(
            position[coordinates.positive] > 0
        ):
            break
        scatter /= 2
    else:
        position[:size] = state.position[:size]
    limit = math.log(prior.scale_range) - 1e-6
    log_scales = np.clip(state.log_scales + 0.5 * random.draw(len(state.log_scales), 0)[0], -limit, limit)
    steps = SAMPLERS[settings.sampler].first_steps(settings)
    return State(position, log_scales), Tuning(
        bent, state.position[:size], ceiling, steps, _spread(state.log_scales[None])
    )


def _due(age: int, iteration: int, tune: int) -> bool:
    return age in (0, 3, 8) or (iteration + 1) % max(15, tune // 12) == 0


def adapt(
    target: Target,
    prior: GaussianPrior,
    chain: tuple[State, Tuning, Progress],
    record: Record,
    settings: Settings,
    key: tuple[int, int, int],
) -> tuple[State, Tuning, Progress]:
    """Learn from the iteration just made. Averages favour later iterations, and so forget the start."""
    (state, tuning, (age, measured, mean, suprema, scales)), iteration = chain, key[2]
    size, bent = len(tuning.reference), tuning.curvature
    # Under a steady trend G is near its supremum all along the path, and the few points left would pin θ.
    mean_killing = record.ceiling - record.skeleton_size / record.duration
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
    gain = min(0.5, 4 / (age + 1))
    steps = SAMPLERS[settings.sampler].adapt_steps(tuning.steps, record.feedback, gain, settings)
    tuning = Tuning(bent, reference, ceiling, steps, _spread(scales[: 1 + 3 * age // 4]))
    return state, tuning, Progress(age + 1, measured, mean, suprema, scales)
