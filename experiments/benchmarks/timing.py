"""One chain on one core, with no store and no Ray, and its effective draws."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from arviz_stats.base import array_stats
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import raydiff
from raydiff.model.model import Model
from raydiff.model.spec import ModelSpec, parse_model
from raydiff.sampling.chain import Chain
from raydiff.sampling.pilot import prepare
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.settings import Settings


def ornstein_uhlenbeck(size: int, gap: float, seed: int = 1) -> raydiff.Series:
    """dV = −V dt + dW, from its exact transition law."""
    kept = np.exp(-gap)
    shocks = np.random.default_rng(seed).normal(size=size) * np.sqrt((1 - kept**2) / 2)
    return raydiff.Series(np.arange(size) * float(gap), lfilter([1], [1, -kept], shocks))


def median_seconds(work: Callable[[], Any], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def warm_chain(series: raydiff.Series, model: Model, settings: Settings, more_points: float = 1) -> Chain:
    """`more_points` multiplies the boost that the pilot fit gives the skeleton."""
    with threadpool_limits(1):
        plan = prepare(series, model)
        chain = Chain(Posterior(series, replace(plan, boost=more_points * plan.boost), settings), 0)
        chain.advance(settings.tune)
    return chain


def warmed_up(
    series: raydiff.Series,
    spec: ModelSpec | None = None,
    noise: bool = False,
    seed: int = 1,
    clock: bool = False,
    **settings: Any,
) -> Chain:
    model = Model.for_series(series, spec or parse_model(None), None, noise, jumps=clock, clustering=clock)
    return warm_chain(series, model, Settings(seed, **settings))


class Efficiency(NamedTuple):
    """`effective` is the lowest bulk ESS of drift and volatility over 25 quantiles of the data."""

    effective: float
    seconds: float
    points: float
    acceptance: float


def efficiency(chain: Chain, iterations: int) -> Efficiency:
    with threadpool_limits(1):
        start = time.perf_counter()
        draws = chain.advance(iterations)
        seconds = time.perf_counter() - start
    curves = np.hstack([draws["drift"], draws["volatility"]]).T[:, None]
    effective = array_stats.ess(curves, chain_axis=1, draw_axis=2, method="bulk").min()
    return Efficiency(effective, seconds, draws["skeleton_size"].mean(), draws["acceptance_rate"].mean())
