"""The paper's findings, each as a quantity that can be measured on a run."""

import numpy as np
import xarray as xr

import raydiff
from raydiff.fitting.examples import TRUTH

DRAWS = ("chain", "draw")


def toy(run: raydiff.Run) -> dict[str, str]:
    states, found = _central(run), {}
    for symbol, draws, truth in zip("bσ", (run.drift(states), run.volatility(states)), TRUTH, strict=True):
        lower, upper = draws.quantile([0.025, 0.975], DRAWS).values
        error = np.linalg.norm(draws.mean(DRAWS) - truth(states)) / np.linalg.norm(truth(states))
        found[f"Relative error of {symbol}"] = f"{error:.3f}"
        inside = (lower <= truth(states)) & (truth(states) <= upper)
        found[f"States where the band holds the true {symbol}"] = f"{inside.mean():.0%}"
    spread = run.drift([-1.0, 0.0, 1.0]).std(DRAWS).values
    return found | {"Posterior sd of b at −1, 0 and 1": ", ".join(f"{sd:.2f}" for sd in spread)}


def bills(run: raydiff.Run) -> dict[str, str]:
    sigma = {rate: _mean(run.volatility([rate])) for rate in (4.0, 9.0, 15.0)}
    found = {
        "σ(15) / σ(9)": _interval(sigma[15] / sigma[9]),
        "σ(9) / σ(4)": _interval(sigma[9] / sigma[4]),
    }
    for low, high in ((2.5, 8), (8, 15), (15, 17)):
        drift = run.drift(np.linspace(low, high, 25))
        found[f"Mean of b from {low} to {high}"] = _interval(_mean(drift))
    return found | {"Textbook models kept": _kept(run)}


def ngrip(run: raydiff.Run) -> dict[str, str]:
    states = _central(run)
    sigma = run.volatility(states)
    alpha = run.model.alpha(run.posterior.theta.values, run.model.to_x(run.posterior.xi.values, states))
    wells = {
        "α": ((alpha[..., :-1] > 0) & (alpha[..., 1:] <= 0)).sum(-1),
        "b": run.wells(of="drift", depth=0, bounds=(states[0], states[-1]))["count"].values,
        "the stationary density": run.wells(depth=0, bounds=(states[0], states[-1]))["count"].values,
    }
    return {
        "Where σ peaks": _interval(sigma.idxmax("state"), ".1f"),
        "σ(−41) / σ(−44)": _interval(_mean(run.volatility([-41.0])) / _mean(run.volatility([-44.0]))),
        "σ(−41) / σ(−35)": _interval(_mean(run.volatility([-41.0])) / _mean(run.volatility([-35.0]))),
        **{
            f"Probability of two or more wells in {of}": f"{(count > 1).mean():.2f}"
            for of, count in wells.items()
        },
        "Textbook models kept": _kept(run),
    }


def ngc5548(run: raydiff.Run) -> dict[str, str]:
    def sigma(low: float, high: float) -> xr.DataArray:
        return _mean(run.volatility(np.linspace(low, high, 15)))

    x = run.model.to_x(run.posterior.xi.values, _central(run)).mean((0, 1))
    alpha = run.model.alpha(run.posterior.theta.values, x).reshape(-1, len(x))
    line = np.polynomial.Polynomial.fit(x, alpha.mean(0), 1)
    departure = np.abs(alpha.mean(0) - line(x)) / alpha.std(0)
    return {
        "Mean of σ from 6 to 15": _interval(sigma(6, 15)),
        "σ at 7–9 over σ at 10–12": _interval(sigma(7, 9) / sigma(10, 12)),
        "σ at 13–15 over σ at 10–12": _interval(sigma(13, 15) / sigma(10, 12)),
        "Greatest distance of α from a line, in sd": f"{departure.max():.1f}",
        "Textbook models kept": _kept(run),
    }


def health(run: raydiff.Run) -> dict[str, str]:
    summary = run.summary()
    rhat, ess = (np.nan if summary[key] is None else summary[key] for key in ("max_rhat", "min_ess"))
    return {
        "Draws per chain, R-hat, ESS": f"{min(summary['draws_done']):,}, {rhat:.3f}, {ess:,.0f}",
        "Warnings": ", ".join(dict.fromkeys(f"`{each['code']}`" for each in summary["warnings"])) or "none",
    }


def _central(run: raydiff.Run) -> np.ndarray:
    return np.quantile(run.series.values, np.linspace(0.02, 0.98, 97))


def _mean(curve: xr.DataArray) -> xr.DataArray:
    return curve.mean("state")


def _interval(draws: xr.DataArray, style: str = ".2f") -> str:
    """The median and the central 95%."""
    median, low, high = (f"{q:{style}}".replace("-", "−") for q in np.quantile(draws, [0.5, 0.025, 0.975]))
    return f"{median} ({low} to {high})"


def _kept(run: raydiff.Run) -> str:
    kept = run.families()["kept"]
    return ", ".join(kept.family.values[kept.values]) or "none"
