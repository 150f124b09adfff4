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

# What format 1 took from the code. These must never change, and nor may what DefaultPrior makes of them: a
# prior of another form needs a class of its own. A test holds that to the log density of the time.
CONSTANTS = {"wide": 20.0, "stiffest": 100.0, "level": 0.02, "least_alpha_unit": 5.0, "volatility_unit": 0.5}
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
    from raydiff.model.prior.default import DefaultPrior
    from raydiff.sampling.posterior import Posterior

    plan = replace(plan, model=replace(plan.model, prior=DefaultPrior(**CONSTANTS)))
    posterior = Posterior(series, plan, settings)
    return posterior.prior._replace(scale_range=SCALE_RANGE), posterior.penalties
