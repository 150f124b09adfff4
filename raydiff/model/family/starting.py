"""Where a family of named parameters starts, and the errors for formulas that cannot describe the data."""

import numpy as np

from raydiff.diffusion.transforms import Transform
from raydiff.errors import InputError
from raydiff.model.distributions import FURTHEST, NamedBlock
from raydiff.model.estimate import InitialEstimate
from raydiff.model.family.tabulating import Functions
from raydiff.model.part import Values
from raydiff.numerics.arrays import Floats

TRIES, POLISHED = 200, 6


@np.errstate(all="ignore")
def starting_values(
    functions: Functions, block: NamedBlock, estimate: InitialEstimate, transform: Transform
) -> Values:
    """Those of the last pilot chain, or else a least-squares fit to the steps and the rough volatility."""
    from scipy.optimize import least_squares

    states = transform.inverse(estimate.grid)
    names = [parameter.name for parameter in block.parameters()]
    if all(name in estimate.values for name in names):
        known = {name: estimate.values[name] for name in names}
        if _fault(functions, known, states) is None:
            return known
    timed, path = estimate.durations > 0, transform.inverse(estimate.path)
    starts, rises, steps = path[:-1][timed], np.diff(path)[timed], estimate.durations[timed]
    rough = 1 / (
        np.interp(estimate.path[:-1][timed], estimate.grid, estimate.slope) * transform.slope(starts)
    )

    def residuals(position: Floats) -> Floats:
        values = block.values(position)
        if _fault(functions, values, states):
            return np.full(2 * len(steps) + block.size, 1e30)
        moves = (rises - functions.drift_at(values, starts) * steps) / (rough * np.sqrt(steps))
        return np.r_[moves, np.log(functions.volatility_at(values, starts) / rough), position].clip(
            -1e20, 1e20
        )

    candidates = np.vstack([np.zeros(block.size), np.random.default_rng(0).normal(size=(TRIES, block.size))])
    faults = [_fault(functions, block.values(position), states) for position in candidates]
    sound = [position for position, fault in zip(candidates, faults, strict=True) if fault is None]
    if not sound:
        shown = ", ".join(f"{name} = {value:.4g}" for name, value in block.values(candidates[0]).items())
        raise InputError(
            f"The family cannot describe these data, which run from {states[0]:.6g} to {states[-1]:.6g}: "
            f"with {shown}, {faults[0]}, and {TRIES} other draws from the priors fail too. Correct the "
            "formula or the priors, or leave out the values that it cannot take."
        )
    best = sorted(sound, key=lambda position: np.square(residuals(position)).sum())[:POLISHED]
    fits = (least_squares(residuals, each, bounds=(-FURTHEST, FURTHEST), max_nfev=60) for each in best)
    return block.values(min(fits, key=lambda fit: fit.cost).x)


def _fault(functions: Functions, values: Values, states: Floats) -> str | None:
    drift, volatility = functions.drift_at(values, states), functions.volatility_at(values, states)
    for place in np.flatnonzero(~np.isfinite(drift))[:1]:
        return f"the drift is not finite at v = {states[place]:.6g}"
    for place in np.flatnonzero(~((volatility > 0) & (volatility < np.inf)))[:1]:
        what = f"not positive ({volatility[place]:.4g})" if volatility[place] <= 0 else "not finite"
        return f"the volatility is {what} at v = {states[place]:.6g}"
    return None
