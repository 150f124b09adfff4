"""Why a run has not converged, in the user's terms, and what to do about it."""

import math
import shlex
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import xarray as xr

from raydiff.analysis.diagnostics.convergence import FEWEST_DRAWS, JUDGED, MAX_RHAT, MIN_ESS, worst
from raydiff.analysis.fitted import Fitted
from raydiff.analysis.summaries.numbers import number, rhat
from raydiff.data import units
from raydiff.errors import Notice
from raydiff.model.draws import as_values, count, spread
from raydiff.model.storing import MissingPartError

CODE = "not-converged"
# Healthy chains give 0.05 to 1 effective draws per draw. Under that, something holds them back.
SLUGGISH, SLOW = 0.05, 0.02
FEWEST_TO_BLAME = 200  # draws per chain, below which shortness explains everything
LEAST_ACCEPTANCE = 0.1
FAST = 2.5  # relaxation times between observations, which leave a memory of 8%
TREND = 1.0  # posterior standard deviations between the first third of the draws and the last
LONG_GAP, MOSTLY = 100, 0.75  # times the median gap; and the share of the time in such gaps that is blamed
FAULTS = {
    "too-coarse": "the series is sampled more slowly than it relaxes",
    "measurement-noise": "measurement noise is being fitted as motion",
    "outlier": "an outlier distorts the fit",
    "rounded": "the values are rounded",
    "jumps": "the series has jumps",
}
CRIPPLING = ("too-coarse", "measurement-noise")  # These swell the skeleton, which then pins the parameters.


class Evidence(NamedTuple):
    """`draws` and `diagnostics` cover drift and volatility; `acceptance` is each chain's mean rate.

    `unobserved` is the share of the time that lies in long gaps.
    """

    draws: xr.Dataset
    diagnostics: xr.Dataset
    acceptance: list[float]
    faults: Collection[str] = ()
    sampler: str = "hmc"
    tune: int = 0
    unobserved: float = 0.0


def explain(stored: Fitted, draws: xr.Dataset, diagnostics: xr.Dataset, known: list[Notice]) -> list[Notice]:
    """The warning `not-converged`, and `too-coarse` if the draws show it and no `known` warning says so."""
    resume = f"raydiff resume {shlex.quote(units.clean(str(stored.path), 300))}"
    unfinished = f"The run is unfinished: wait for it, or if it has stopped, continue it with `{resume}`."
    if stored.header.stopped:
        unfinished = "The run stopped early, for the reason in the other warning."
    length = min(stored.draws_done)
    more = f"To make more draws, run `{resume} --draws {enough(length, worst(diagnostics)[1])}`."
    remedy = more if stored.finished else unfinished
    if not count(draws) or draws.sizes["draw"] < FEWEST_DRAWS:
        return [Notice(CODE, f"There are too few draws to judge convergence. {remedy}")]

    codes = {notice.code for notice in known}
    # Unmodelled noise also looks like fast relaxation, and has another remedy.
    found = [] if codes & {"too-coarse", "measurement-noise"} else too_coarse(stored)
    acceptance = stored.tree["sample_stats"]["acceptance_rate"].mean("draw").to_numpy().tolist()
    faults = codes | {notice.code for notice in found}
    settings, gaps = stored.header.settings, np.diff(stored.series.times)[stored.series.linked]
    unobserved = float(gaps[gaps > LONG_GAP * np.median(gaps[gaps > 0])].sum() / gaps.sum())
    evidence = Evidence(
        draws, diagnostics, acceptance, faults, settings["sampler"], settings["tune"], unobserved
    )
    reason, more_will_do = cause(evidence)
    parts = [symptom(diagnostics), reason, remedy if more_will_do or not stored.finished else ""]
    return [Notice(CODE, " ".join(filter(None, parts))), *found]


def symptom(diagnostics: xr.Dataset) -> str:
    max_rhat, min_ess = worst(diagnostics)
    if math.isnan(max_rhat + min_ess):
        return "The chains have not moved."
    parts = []
    if max_rhat > MAX_RHAT:
        parts.append(f"R-hat reaches {rhat(max_rhat)} (at most {MAX_RHAT} is wanted)")
    if min_ess < MIN_ESS:
        parts.append(f"the effective sample size falls to {int(min_ess)} (at least {MIN_ESS} is wanted)")
    text = " and ".join(parts)
    return f"{text[0].upper()}{text[1:]}."


def cause(evidence: Evidence) -> tuple[str, bool]:
    """The likeliest cause with its own remedy, and whether more draws should do as well."""
    draws, min_ess = evidence.draws, worst(evidence.diagnostics)[1]
    slow = _below(SLOW, evidence)
    stuck = [k for k, rate in enumerate(evidence.acceptance) if rate < LEAST_ACCEPTANCE]
    longer = f"Fit again with a longer warm-up, such as --tune {4 * max(evidence.tune, 250)}."
    fault = next((code for code in FAULTS if code in evidence.faults), None)
    if evidence.sampler == "mala":
        return "The paper's Algorithm 1 mixes slowly: --sampler hmc has the same posterior.", True
    if fault in CRIPPLING and (stuck or _below(SLUGGISH, evidence)):
        return f"The likely cause is that {FAULTS[fault]}: follow the warning {fault} first.", not slow
    if fault and slow and not stuck:
        return f"The chains move slowly, perhaps because {FAULTS[fault]}: see the warning {fault}.", True
    if stuck or math.isnan(min_ess):
        which = f"Chain {', '.join(map(str, stuck))} rejects nearly every move. " if stuck else ""
        return which + longer, False
    if slow and evidence.unobserved > MOSTLY:
        return (
            f"Long gaps make up {evidence.unobserved:.0%} of the time, and the imputed path there holds the "
            "chains back. Label the stretches between them, and fit those together with --id."
        ), True
    if slow and _trending(draws):
        return f"The chains were still on their way when warm-up ended. {longer}", False
    if slow:
        return f"The chains move slowly, most of all for {_slowest(evidence.diagnostics)}.", True
    return "So far the run is only too short.", True


def too_coarse(stored: Fitted) -> list[Notice]:
    """Whether, at most of the data's quantiles, the fitted process forgets its value between observations."""
    model, series, posterior = stored.model, stored.series, stored.tree["posterior"].to_dataset()
    try:
        draws = as_values(spread(posterior[model.names], 40))
        theta, xi = model.family.coefficients(draws)
        x = model.basis.to_x(xi, posterior.state.to_numpy())
        gaps = np.diff(model.clock.retimed(model.central(draws), series).times)[series.linked]
    except MissingPartError:  # The summary must open without the user's code.
        return []
    rates = -np.einsum("sb,bsv->sv", theta, model.basis.potential.design(x, 2))
    rate, gap = float(np.median(rates)), float(np.median(gaps[gaps > 0]))
    if not rate * gap > FAST:
        return []
    relaxation, spacing = (units.duration(f"{time:.2g}", series) for time in (1 / rate, gap))
    message = (
        f"The fitted process relaxes in about {relaxation}, but is observed only every {spacing}. Successive "
        "values within a well are then nearly independent, and drift and volatility are only bounded from "
        "below. Sample the series more often. If the scatter is measurement error, give --noise."
    )
    return [Notice("too-coarse", message)]


def enough(per_chain: int, min_ess: float) -> int:
    """A round number of draws per chain that should reach the wanted ESS, with room to spare."""
    factor = 1.5 * MIN_ESS / min_ess if min_ess > 0 else 0
    wanted = max(per_chain * min(max(factor, 2), 20), 1000)
    step = 10 ** math.floor(math.log10(wanted))
    return math.ceil(wanted / step) * step


def _below(efficiency: float, evidence: Evidence) -> bool:
    long_enough = evidence.draws.sizes["draw"] >= FEWEST_TO_BLAME
    return long_enough and not worst(evidence.diagnostics)[1] >= efficiency * count(evidence.draws)


def _trending(draws: xr.Dataset) -> bool:
    """Whether drift or volatility has moved the same way in every chain, at some state."""
    values, third = draws[list(JUDGED)].to_dataarray(), draws.sizes["draw"] // 3
    first, last = values.isel(draw=slice(third)), values.isel(draw=slice(-third, None))
    shift = (last.mean("draw") - first.mean("draw")) / last.std(("chain", "draw"))
    return bool(((shift > TREND).all("chain") | (shift < -TREND).all("chain")).any())


def _slowest(diagnostics: xr.Dataset) -> str:
    ess = diagnostics[list(JUDGED)].to_dataarray().sel(statistic=["ess_bulk", "ess_tail"]).min("statistic")
    function, state = np.unravel_index(np.argmin(ess.transpose("variable", "state").to_numpy()), ess.shape)
    states = ess.state.to_numpy()
    return f"the {JUDGED[function]} near {number(states[state], np.ptp(states) / 50)}"
