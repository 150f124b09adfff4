"""Which figure `Run.plot` draws for a name or for a result."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from raydiff.analysis.figures import chains, dynamics, families, fans, fit, observations, residuals, scores
from raydiff.errors import InputError

if TYPE_CHECKING:
    from raydiff.api.run import Run

NAMED: dict[str, Callable[["Run"], Figure]] = {
    "data": lambda run: observations.plot_data(run.series, run.denoised),
    "trace": lambda run: chains.plot_trace(run.posterior),
    "ranks": lambda run: chains.plot_ranks(run.posterior),
    "landscape": lambda run: dynamics.plot_landscape(run._curves(), run.series, run.model.transform.name),
    "families": lambda run: draw(run, run.families()),
    "residuals": lambda run: draw(run, run.residuals()),
}
RESULTS: dict[str, Callable[["Run", Any], Figure]] = {
    "families": lambda run, found: families.plot_families(found, run.series, run.model.transform.name),
    "forecast": lambda run, found: fans.plot_forecast(found, run.series),
    "impute": lambda run, found: fans.plot_imputation(found, run.series),
    "log_likelihood": lambda run, found: scores.plot_likelihood(found),
    "passage_time": lambda run, found: dynamics.plot_passage(found, run.series, run.model.transform.name),
    "residuals": lambda run, found: residuals.plot_residuals(found),
}


def draw(run: "Run", what: Any, truth: fit.Truth | None = None) -> Figure:
    name = what if isinstance(what, str) else None
    method = getattr(what, "attrs", {}).get("result_of")
    if name == "fit":
        return fit.plot_fit(run.model, run.series, run.posterior, truth)
    if truth is not None:
        raise InputError("truth is drawn only in the figure 'fit'. Leave it out.")
    if name in NAMED:
        return NAMED[name](run)
    if method in RESULTS:
        return RESULTS[method](run, what)
    raise InputError(
        f"There is no figure of {f'this {type(what).__name__}' if name is None else repr(name)}. "
        f"Name one of fit, {', '.join(NAMED)}; or give the result of one of {', '.join(RESULTS)}."
    )
