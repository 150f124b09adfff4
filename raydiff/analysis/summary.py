"""A run in brief, as a dictionary that JSON can hold."""

import math
from typing import Any

import numpy as np
import xarray as xr

from raydiff.analysis import convergence, units
from raydiff.analysis.bands import ENDS, describe
from raydiff.analysis.draws import count, thinned, whole
from raydiff.errors import Notice
from raydiff.store.runs import StoredRun


def summarise(stored: StoredRun) -> dict[str, Any]:
    series, posterior = stored.series, stored.tree["posterior"].to_dataset()
    posterior = whole(posterior[[name for name in convergence.DIAGNOSED if name in posterior]])
    made = count(posterior)
    draws = (thinned(posterior, convergence.MOST_DRAWS) if made else posterior).compute()
    diagnostics = convergence.diagnose(draws)
    max_rhat, min_ess = convergence.worst(diagnostics)
    converged = convergence.passes(max_rhat, min_ess)

    warnings = list(stored.warnings)
    warnings += [Notice(each["code"], each["message"]) for each in (stored.checks or {}).get("warnings", [])]
    if not converged:
        warnings.insert(0, _not_converged(max_rhat, min_ess, posterior.sizes["draw"] if made else 0, stored))
    summary = {
        "converged": converged,
        "max_rhat": max_rhat,
        "min_ess": min_ess,
        "draws_done": list(stored.draws_done),
        "draws_diagnosed": count(draws),
        "sampling_seconds": stored.sampling_seconds,
        "finished": stored.finished,
        "checked": stored.checks is not None,
        "warnings": [notice._asdict() for notice in dict.fromkeys(warnings)],
        "notices": [notice._asdict() for notice in series.notices],
        "name": series.name,
        "observations": len(series),
        "trajectories": int(np.count_nonzero(~series.linked)) + 1,
        "units": {
            "value": series.value_unit,
            "time": series.time_unit,
            "drift": units.drift_unit(series),
            "volatility": units.volatility_unit(series),
        },
        "state": posterior.state.to_numpy(),
        "estimates": {name: _estimates(draws[name], diagnostics[name]) for name in draws if made},
    }
    return _plain(summary)


def _estimates(draws: xr.DataArray, diagnostics: xr.DataArray) -> dict[str, Any]:
    described = describe(draws)
    found = {name: described.sel(statistic=name).to_numpy() for name in ("mean", "sd", *ENDS)}
    for name in ("mcse_mean", "ess_bulk", "ess_tail", "rhat"):
        found[name] = diagnostics.sel(statistic=name).to_numpy()
    if "penalty" in draws.dims:
        found["penalty"] = draws.penalty.to_numpy()
    return found


def _not_converged(max_rhat: float, min_ess: float, per_chain: int, stored: StoredRun) -> Notice:
    more = f"`raydiff resume RUN --draws {_enough(per_chain, min_ess)}`"
    remedy = f"Make more draws with {more}."
    if not stored.finished:
        remedy = (
            "The run is unfinished: wait for it, or if it has stopped, continue it with `raydiff resume RUN`."
        )
    if per_chain < convergence.FEWEST_DRAWS:
        return Notice("not-converged", f"There are too few draws to judge convergence. {remedy}")
    if math.isnan(max_rhat + min_ess):
        cause = "The chains have not moved. Fit again with a longer warm-up (--tune)."
        return Notice("not-converged", cause)
    faults = []
    if max_rhat > convergence.MAX_RHAT:
        faults.append(f"R-hat reaches {max_rhat:.4g} (at most {convergence.MAX_RHAT} is wanted)")
    if min_ess < convergence.MIN_ESS:
        faults.append(
            f"the effective sample size falls to {int(min_ess)} (at least {convergence.MIN_ESS} is wanted)"
        )
    if max_rhat > 1.2 and per_chain >= 1000:
        remedy += " Chains this far apart may be stuck: if so, fit again with a longer warm-up (--tune)."
    return Notice("not-converged", f"The chains have not converged: {' and '.join(faults)}. {remedy}")


def _enough(per_chain: int, min_ess: float) -> int:
    """A round number of draws per chain that should reach the wanted ESS, with room to spare."""
    factor = 1.5 * convergence.MIN_ESS / min_ess if min_ess > 0 else 0
    wanted = max(per_chain * min(max(factor, 2), 20), 1000)
    step = 10 ** math.floor(math.log10(wanted))
    return math.ceil(wanted / step) * step


def _plain(value: Any) -> Any:
    """Python's own types throughout, with None for what JSON has no number for."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
