"""The pilot fit: a few short exact chains, each on knots laid out from the one before.

It has a seed of its own, so the model depends on the data and the settings alone.
"""

from dataclasses import replace

import numpy as np

from raydiff.data.angles import unwrapped
from raydiff.data.series import Series
from raydiff.data.slicing import take
from raydiff.model.domain.line import Line
from raydiff.model.drivers.drivers import Drivers
from raydiff.model.estimate import InitialEstimate
from raydiff.model.family.protocol import Family
from raydiff.model.model import Model
from raydiff.model.part import Values
from raydiff.numerics.arrays import Floats
from raydiff.sampling.chain import Chain, Watch
from raydiff.sampling.initial_estimate import first_estimate, grid_over
from raydiff.sampling.pilot_fit import PilotFit
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.settings import Settings

ROUNDS = (30, 50, 90, 60, 60, 60, 60)  # iterations; those after the third run only if the knots do not fit
WORK = 6e7  # skeleton points visited, after which the next round is the last, and short
STRETCHES, STRETCH = 20, 1000  # a longer series is sampled in this many stretches of this length
BOOST = 6.0  # see `Posterior.spans`
QUANTILES = np.linspace(0.02, 0.98, 25)


def sample_of(series: Series) -> Series:
    """Evenly spread stretches of a long series, and those round its extremes."""
    if len(series) <= STRETCHES * STRETCH:
        return series
    extremes = np.array([series.values.argmin(), series.values.argmax()]) - STRETCH // 2
    starts = np.r_[np.linspace(0, len(series) - STRETCH, STRETCHES - 2).astype(int), extremes]
    kept = np.unique(np.clip(starts[:, None] + np.arange(STRETCH), 0, len(series) - 1))
    breaks = (np.diff(kept) > 1) | ~series.linked[kept[:-1]]
    return replace(take(series, kept), trajectory=np.r_[0, np.cumsum(breaks)], labels=())


def _explore(chain: Chain, estimate: InitialEstimate) -> tuple[PilotFit, InitialEstimate, float]:
    """Run the chain through its warm-up. Returns its later part's average, and the work done."""
    posterior, model = chain.posterior, chain.posterior.model
    positions, log_scales, paths, work = [], [], [], 0
    for iteration in range(posterior.settings.tune):
        record = chain.step()
        work += record.skeleton_size
        if 5 * iteration >= 2 * posterior.settings.tune:
            positions.append(chain.position)
            log_scales.append(chain.current.log_scales)
            paths += [] if record.latent_values is None else [model.domain.forward(record.latent_values)]
    values = chain.values(np.mean(positions, axis=0))
    path, grid = estimate.path, estimate.grid
    if paths:
        path = np.mean(paths, axis=0)
        grid = grid_over(path, np.min(paths, axis=1).mean(), np.max(paths, axis=1).mean())
    plain, (theta, xi) = replace(model.basis, transform=Line()), model.family.coefficients(values)
    doubt = plain.to_x(model.family.coefficients(chain.values(np.array(positions)))[1], grid[[0, -1]]).std(
        axis=0
    )
    retimed = model.clock.retimed(values, posterior.nodes)
    estimate = InitialEstimate(
        grid,
        1 / plain.volatility(xi, grid),
        plain.alpha(theta, plain.to_x(xi, grid)),
        path,
        np.diff(retimed.times) * retimed.linked,
        values,
        tuple(doubt),
        estimate.share,
    )
    plan = replace(posterior.plan, values=values, ceiling=chain.tuning.ceiling)
    return replace(plan, log_roughness=np.mean(log_scales, axis=0)), estimate, work


def _ends(plan: PilotFit, estimate: InitialEstimate) -> Floats:
    """Where the data's extremes fall, as shares of the way between the outer knots of A."""
    basis, xi = plan.model.basis, plan.model.family.coefficients(plan.values)[1]
    x = np.exp(xi) @ basis.lamperti.design(estimate.grid[[0, -1]])
    return (x - basis.potential.edges[0]) / basis.potential.width


def _settled_drivers(model: Model, family: Family, values: Values, estimate: InitialEstimate) -> Drivers:
    if not model.drivers.influences:
        return model.drivers
    basis, (theta, xi) = family.basis, family.coefficients(values)
    states = np.r_[estimate.grid[0], np.quantile(estimate.path, np.linspace(0, 1, 100)), estimate.grid[-1]]
    x = basis.to_x(xi, model.domain.inverse(states))
    return model.drivers.settled(basis, x, basis.alpha(theta, x))


def prepare(
    series: Series, model: Model, *, max_points: int | None = None, max_work: int | None = None,
    watch: Watch | None = None,
) -> PilotFit:  # fmt: skip
    """Settle whatever the model leaves automatic, and find a start for the chains."""
    sample, family, clock = sample_of(series), model.family, model.clock.block()
    if sample is not series:  # The limits are those of the whole series.
        limits = Settings(0, max_points=max_points, max_work=max_work)
        max_work, max_points = limits.limits(len(model.measurement.nodes(series)))
    log_scales, spent, pace = dict[str, float](), 0.0, clock.values(np.zeros(clock.size))
    transform = Line() if series.period else model.domain
    estimate = first_estimate(unwrapped(model.clock.retimed(pace, sample)), transform, model.measurement)
    estimate = estimate._replace(values={**estimate.values, **pace}, share=len(sample) / len(series))
    for index, iterations in enumerate(ROUNDS):
        settled, values = family.settled(estimate, model.domain)
        placed = replace(model, family=settled, drivers=_settled_drivers(model, settled, values, estimate))
        plan = PilotFit(placed, {**estimate.values, **values}, np.zeros(0), np.zeros(0), 0.0)
        last = spent > WORK
        settings = Settings(
            index, ROUNDS[0] if last else iterations, max_points=max_points, max_work=max_work
        )
        posterior = Posterior(sample, plan, settings)
        # Other knots may bring other regional scales.
        known = np.array([log_scales.get(name, 0.0) for name in posterior.penalties])
        posterior.plan = replace(plan, log_roughness=known)
        settled.check_proper(posterior.prior.fixed, plan.values, estimate)
        plan, estimate, work = _explore(Chain(posterior, 0, watch=watch), estimate)
        log_scales, spent = dict(zip(posterior.penalties, plan.log_roughness, strict=True)), spent + work
        if last or (index >= 2 and family.suits(settled, _ends(plan, estimate))):
            break
    visited = model.domain.inverse(estimate.path) if posterior.observations.latent else series.values
    states = np.quantile(model.domain.forward(series.values) if series.period else visited, QUANTILES)
    notices = (*family.notices(settled, plan.values, estimate), *model.domain.notices())
    return replace(plan, states=np.unique(states), notices=notices, boost=BOOST)
