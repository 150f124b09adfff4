"""The pilot fit: a few short exact chains, each on knots laid out from the one before.

It has a seed of its own, so the model depends on the data and the settings alone.
"""

from dataclasses import replace

import numpy as np

from raydiff.data.series import Series
from raydiff.diffusion.transforms import Transform
from raydiff.errors import InputError, Notice
from raydiff.model.model import Model
from raydiff.model.spec import ModelSpec, parse_model
from raydiff.sampling.chain import Chain
from raydiff.sampling.initial_estimate import InitialEstimate, first_guess, grid_over
from raydiff.sampling.knots import lay_out
from raydiff.sampling.pilot_fit import PilotFit
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.settings import Settings

ROUNDS = (30, 50, 90, 60, 60, 60, 60)  # iterations; those after the third run only if the knots do not fit
WORK = 6e7  # skeleton points visited, after which the next round is the last, and short
STRETCHES, STRETCH = 20, 1000  # a longer series is sampled in this many stretches of this length
QUANTILES = np.linspace(0.02, 0.98, 25)


def _sample(series: Series) -> Series:
    """Evenly spread stretches of a long series, and those round its extremes."""
    if len(series) <= STRETCHES * STRETCH:
        return series
    extremes = np.array([series.values.argmin(), series.values.argmax()]) - STRETCH // 2
    starts = np.r_[np.linspace(0, len(series) - STRETCH, STRETCHES - 2).astype(int), extremes]
    kept = np.unique(np.clip(starts[:, None] + np.arange(STRETCH), 0, len(series) - 1))
    breaks = (np.diff(kept) > 1) | ~series.linked[kept[:-1]]
    errors = None if series.errors is None else series.errors[kept]
    return Series(series.times[kept], series.values[kept], np.r_[0, np.cumsum(breaks)], errors)


def _check_proper(posterior: Posterior, guess: InitialEstimate) -> None:
    """A user's penalty may leave directions flat, which the data must then cover."""
    model, coordinates, prior = posterior.plan.model, posterior.coordinates, posterior.prior
    alpha = coordinates.to_theta @ model.potential.design(
        np.exp(posterior.plan.xi) @ model.lamperti.design(guess.grid), 1
    )
    designs = {"potential": alpha, "lamperti": model.lamperti.design(guess.grid, 1)}
    for name, design in designs.items():
        part = getattr(coordinates, name)
        forms = [design @ design.T, prior.fixed[part, part]]
        if np.linalg.matrix_rank(sum(form / (np.trace(form) or 1) for form in forms), rtol=1e-14) < len(
            design
        ):
            raise InputError(
                f"[{name}]: some of the spline lies where there are no data, and no penalty holds it there, "
                "so the posterior does not exist. Move the knots onto the data, raise the penalty above 0, "
                "or leave the knots out to have them placed."
            )


def _explore(posterior: Posterior, guess: InitialEstimate) -> tuple[PilotFit, InitialEstimate, float]:
    """Run one chain through its warm-up. Returns its later part's average, and the work done."""
    chain, coordinates, model = Chain(posterior, 0), posterior.coordinates, posterior.plan.model
    positions, log_scales, truths, work = [], [], [], 0
    for iteration in range(posterior.settings.tune):
        record = chain.step()
        work += record.skeleton_size
        if 5 * iteration >= 2 * posterior.settings.tune:
            positions.append(chain.current.position[: coordinates.size])
            log_scales.append(chain.current.log_scales)
            truths += [] if record.truth is None else [model.transform.forward(record.truth)]
    draws, mean = np.array(positions), np.mean(positions, axis=0)
    theta, xi, tau = coordinates.theta(mean), coordinates.xi(mean), float(coordinates.tau(mean))
    path, grid = guess.path, guess.grid
    if truths:
        path = np.mean(truths, axis=0)
        grid = grid_over(path, np.min(truths, axis=1).mean(), np.max(truths, axis=1).mean())
    plain = replace(model, transform=Transform())
    doubt = plain.to_x(coordinates.xi(draws), grid[[0, -1]]).std(axis=0)
    guess = InitialEstimate(
        grid,
        1 / plain.volatility(xi, grid),
        plain.alpha(theta, plain.to_x(xi, grid)),
        path,
        tau,
        tuple(doubt),
    )
    plan = replace(posterior.plan, theta=theta, xi=xi, tau=tau, ceiling=chain.tuning.ceiling)
    return replace(plan, log_roughness=np.mean(log_scales, axis=0)), guess, work


def _ends(plan: PilotFit, guess: InitialEstimate) -> np.ndarray:
    """Where the data's extremes fall, as shares of the way between the outer knots of A."""
    x = np.exp(plan.xi) @ plan.model.lamperti.design(guess.grid[[0, -1]])
    return (x - plan.model.potential.edges[0]) / plan.model.potential.width


def _notices(spec: ModelSpec, plan: PilotFit, guess: InitialEstimate) -> tuple[Notice, ...]:
    model: Model = plan.model
    found, (low, high) = [], model.potential.edges[0] + model.potential.width * _ends(plan, guess)
    ranges = {
        "potential": ("transformed data", low, high),
        "lamperti": ("data", guess.grid[0], guess.grid[-1]),
    }
    for name, (what, low, high) in ranges.items():
        first, last = getattr(model, name).edges[[0, -1]]
        if isinstance(getattr(spec, name).knots, list) and (low < first or high > last):
            message = (
                f"The {what} run from {low:.4g} to {high:.4g}, past the [{name}] knots at {first:.4g} and "
                f"{last:.4g}, where the spline goes on as a straight line. Widen the knots, or omit them."
            )
            found.append(Notice("outside-knots", message))
    if model.transform.name == "logit":
        bounds = f"{model.transform.lower:g} and {model.transform.upper:g}"
        found += [Notice("logit-bounds", f"The logit takes the bounds to be {bounds}.")] * (
            bounds != "0 and 1"
        )
    return tuple(found)


def prepare(
    series: Series, spec: ModelSpec | None, *, transform: str | None = None, noise: bool = False,
    max_points: int | None = None, max_work: int | None = None,
) -> PilotFit:  # fmt: skip
    """Settle whatever the model leaves automatic, and find a start for the chains."""
    spec, change, sample = parse_model(spec), Transform.covering(transform, series.values), _sample(series)
    if not noise and series.errors is None and (np.diff(series.times)[series.linked] <= 0).any():
        raise InputError(
            "Exact observations need rising times, and some of these repeat. Average such rows with "
            "--duplicates mean, or treat them as repeated measurements with --noise."
        )
    most_work, most_points = Settings(0, max_points=max_points, max_work=max_work).limits(len(series))
    placed = isinstance(spec.potential.knots, list)
    log_roughness, spent = np.zeros(0), 0.0
    guess = first_guess(sample, change, noise)
    for index, iterations in enumerate(ROUNDS):
        model, theta, xi = lay_out(spec, change, guess)
        plan = PilotFit(model, theta, xi, log_roughness, np.zeros(0), 0.0, noise, guess.tau)
        last = spent > WORK
        settings = Settings(
            index, ROUNDS[0] if last else iterations, max_points=most_points, max_work=most_work
        )
        posterior = Posterior(sample, plan, settings)
        _check_proper(posterior, guess)
        plan, guess, work = _explore(posterior, guess)
        log_roughness, spent, (low, high) = plan.log_roughness, spent + work, _ends(plan, guess)
        if last or (index >= 2 and (placed or (low > -0.01 and high < 1.01 and high - low > 0.5))):
            break
    noisy = noise or series.errors is not None
    states = np.quantile(change.inverse(guess.path) if noisy else series.values, QUANTILES)
    return replace(plan, states=np.unique(states), notices=_notices(spec, plan, guess))
