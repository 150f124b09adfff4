"""Runs of format 1, which stored no prior and kept measurement error outside the model.

They are read as they are, and never rewritten in another format.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from raydiff.data.series import Series
from raydiff.store.header import Header

if TYPE_CHECKING:
    from raydiff.model.prior.gaussian import GaussianPrior
    from raydiff.sampling.pilot_fit import PilotFit
    from raydiff.sampling.settings import Settings

# What format 1 took from the code. It must never change.
SCALE_RANGE = 1e3


def plan_of(header: Header) -> dict[str, Any]:
    """The pilot fit, as later formats write it."""
    plan = header.plan
    noisy = plan["noise"] or "observed_data/error" in header.arrays
    values = {"theta": plan["theta"], "xi": plan["xi"]} | ({"noise": plan["tau"]} if plan["noise"] else {})
    return plan | {
        "model": plan["model"] | {"error": {"learned": plan["noise"]} if noisy else None},
        "values": values,
    }


def prior_of(series: Series, plan: "PilotFit", settings: "Settings") -> tuple["GaussianPrior", list[str]]:
    from raydiff.model.prior.first import FirstPrior
    from raydiff.sampling.posterior import Posterior

    plan = replace(plan, model=replace(plan.model, prior=FirstPrior()))
    posterior = Posterior(series, plan, settings)
    return posterior.prior._replace(scale_range=SCALE_RANGE), posterior.penalties
