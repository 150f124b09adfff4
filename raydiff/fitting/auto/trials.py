"""A short fit with some parts added, how well it predicts, and what its checks propose next."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from raydiff.analysis.diagnostics.proposals import proposals
from raydiff.data.series import Series
from raydiff.errors import UnfittableError
from raydiff.filtering.choosing import filter_for
from raydiff.filtering.innovations import innovations_from
from raydiff.fitting.auto.effort import Meter, TooSlowError, slowness
from raydiff.model.model import Model
from raydiff.numerics.arrays import Floats
from raydiff.sampling.chain import Chain
from raydiff.sampling.pilot import prepare
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.settings import Settings

# Options by name, with their values. A measured driver is "driver NAME".
Parts = Mapping[str, Any]
DRIVER = "driver "
TUNE = DRAWS = 60
REPLICATES = 3  # of the filter
# A trial gives up far sooner than a fit: at this many skeleton points, and more for each node. A clock's
# levels share a skeleton that is several times as large.
POINTS, POINTS_EACH, WITH_A_CLOCK = 50_000, 60, 8
# The least slowness where a hidden path and the paces of spells pin each other. They creep together over
# hundreds of draws, which a trial is too short to show.
PINNED = 10.0


class Wanted(NamedTuple):
    """A trial to make, and the `allowance` of its `Meter`."""

    parts: Parts
    allowance: float = math.inf


class Trial(NamedTuple):
    """`logs` has each value's log predictive density, and `optimism` is what their sum gains from having been
    fitted to them. `effort` is an iteration's cost, and `slowness` multiplies the iterations that a fit
    needs. `pilot` is its pilot fit, as a store holds one. A trial that was refused has only the `refusal`,
    and is `slow` if that came from its allowance."""

    parts: Parts
    logs: Floats = np.zeros(0)
    optimism: float = 0.0
    proposals: Parts = {}  # noqa: RUF012
    effort: float = 0.0
    slowness: float = 1.0
    refusal: str | None = None
    slow: bool = False
    pilot: dict[str, Any] | None = None

    @property
    def score(self) -> float:
        return -np.inf if self.refusal else float(self.logs.sum()) - self.optimism


def applied(parts: Parts, series: Series) -> tuple[Series, dict[str, Any]]:
    """The series with those of the parts that belong to the data, and the others as a fit's keywords."""
    drivers = tuple(each for each in series.drivers if DRIVER + each.name in parts)
    keywords = {name: value for name, value in parts.items() if not name.startswith(DRIVER)}
    return replace(series, drivers=drivers, period=keywords.pop("wrap", series.period)), keywords


@np.errstate(all="ignore")
def attempt(wanted: Wanted, series: Series, model: Model, max_points: int | None) -> Trial:
    """Its random numbers are its own, so the choice depends on the data and the options alone."""
    usual = POINTS + POINTS_EACH * len(series)
    meter = Meter() if max_points else Meter(wanted.allowance, usual)
    if model.clock.parameters():
        max_points = max_points or WITH_A_CLOCK * usual
    try:
        plan = prepare(series, model, max_points=max_points, watch=meter)
        chain = Chain(Posterior(series, plan, Settings(0, TUNE, max_points=max_points)), 0, watch=meter)
        draws = chain.advance(TUNE + DRAWS)
    except TooSlowError as error:
        return Trial(wanted.parts, refusal=str(error), slow=True)
    made = filter_for(plan.model.draw(plan.model.central(draws)), series, 8 * REPLICATES)
    found = [made.predictions(np.random.default_rng(seed)) for seed in range(REPLICATES)]
    logs = np.array([each.log_density for each in found])
    if not np.isfinite(logs).all():
        raise UnfittableError("The fitted model is too extreme to predict the series.")
    # The logarithm of an unbiased estimate is low by half its variance.
    logs = logs.mean(axis=0) + logs.var(axis=0, ddof=1).clip(max=1) / 2
    proposed = proposals(series, innovations_from(found[0], series), plan.model.flags)
    optimism = _effective_parameters(chain, draws["roughness"])
    slow = slowness(np.hstack([draws["drift"], draws["volatility"]]))
    if "clustering" in plan.model.flags and ("noise" in plan.model.flags or series.errors is not None):
        slow = max(slow, PINNED)
    return Trial(wanted.parts, logs, optimism, proposed, meter.mean, slow, pilot=plan.to_dict())


def _effective_parameters(chain: Chain, scales: Floats) -> float:
    """The share of each direction's precision that the data supply, summed; and the clock's parameters."""
    prior, curvature = chain.posterior.prior, chain.tuning.curvature
    precision = prior.fixed + np.tensordot(np.median(scales, axis=0) ** -2, prior.learned, 1)
    shares = np.linalg.lstsq(curvature + precision[:, : len(curvature)], curvature)[0]
    return float(np.trace(shares)) + chain.clock.block.size
