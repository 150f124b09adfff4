"""A run in brief, as a dictionary that JSON can hold."""

import math
from typing import Any

import numpy as np
import xarray as xr

from raydiff.analysis.diagnostics import causes, convergence
from raydiff.analysis.fitted import Fitted
from raydiff.analysis.summaries import headlines
from raydiff.analysis.summaries.bands import ENDS, describe
from raydiff.analysis.summaries.choice import with_advice, with_outcome
from raydiff.analysis.summaries.pace import largest_bursts, pace_of
from raydiff.data import units
from raydiff.errors import Notice
from raydiff.model.draws import count, thinned, whole

GUESSES = {"logit-bounds"}  # what the pilot reports that is no fault


def summarise(stored: Fitted) -> dict[str, Any]:
    series, posterior = stored.series, stored.tree["posterior"].to_dataset()
    posterior = whole(posterior[[name for name in convergence.diagnosed(posterior) if name in posterior]])
    made = count(posterior)
    draws = (thinned(posterior, convergence.MOST_DRAWS) if made else posterior).compute()
    diagnostics = convergence.diagnose(draws)
    max_rhat, min_ess = convergence.worst(diagnostics)
    converged = convergence.passes(max_rhat, min_ess)

    warnings = _warnings(stored)
    if not converged:
        warnings = causes.explain(stored, draws, diagnostics, warnings) + warnings
    warnings = [with_advice(notice, stored.header.choice) for notice in warnings]
    guesses = [*series.notices, *(notice for notice in stored.warnings if notice.code in GUESSES)]
    summary = {
        "converged": converged,
        "max_rhat": max_rhat,
        "min_ess": min_ess,
        "draws_done": list(stored.draws_done),
        "draws_diagnosed": count(draws),
        "sampling_seconds": stored.sampling_seconds,
        "finished": stored.finished,
        "checked": stored.checks is not None,
        "warnings": [notice._asdict() for notice in warnings],
        "notices": [notice._asdict() for notice in guesses],
        "remarks": (stored.checks or {}).get("remarks", []),
        "parts": stored.model.flags,
        "choice": stored.header.choice and with_outcome(stored.header.choice, stored.checks),
        "bursts": largest_bursts(pace_of(stored), series),
        **{name: (stored.checks or {}).get(name) for name in headlines.NAMES},
        "parameters": {
            each.name: {"title": each.title, "unit": series.value_unit if each.in_data_units else None}
            for each in stored.model.parameters
            if each.title
        },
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
    return found | {dim: draws[dim].to_numpy() for dim in ("penalty", "driver") if dim in draws.dims}


def _warnings(stored: Fitted) -> list[Notice]:
    """A fault that screening suspected and the checks then measured is told once, with its size."""
    checked = [Notice(each["code"], each["message"]) for each in (stored.checks or {}).get("warnings", [])]
    told = {notice.code for notice in checked} | GUESSES
    return [*dict.fromkeys(notice for notice in stored.warnings if notice.code not in told), *checked]


def _plain(value: Any) -> Any:
    """Python's own types throughout, with None for what JSON has no number for."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
