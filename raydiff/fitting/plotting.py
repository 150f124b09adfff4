"""Which figure `Run.plot` draws for a name or for a result. `run` is a `Run`, whose file imports this."""

from typing import Any

from matplotlib.figure import Figure

from raydiff.analysis.plots.fit import Truth, plot_fit
from raydiff.analysis.plots.observations import plot_data
from raydiff.analysis.plots.pace import plot_pace
from raydiff.analysis.summaries.pace import pace_of
from raydiff.errors import InputError

NAMES = ("fit", "data", "trace", "ranks", "landscape", "families", "residuals", "pace", "drivers")
RESULTS = ("families", "forecast", "impute", "log_likelihood", "pace", "passage_time", "residuals")


def draw(run: Any, what: Any, truth: Truth | None = None, time: Any = None) -> Figure:
    name = what if isinstance(what, str) else None
    method = getattr(what, "attrs", {}).get("result_of")
    if time is not None and name not in ("landscape", "drivers"):
        raise InputError("time is for the figures 'landscape' and 'drivers'. Leave it out.")
    if name == "fit":
        return plot_fit(run.model, run.series, run.posterior, truth, run.denoised, pace_of(run._stored))
    if truth is not None:
        raise InputError("truth is drawn only in the figure 'fit'. Leave it out.")
    if name in NAMES:
        return _named(run, str(name), time)
    if method in RESULTS:
        return _of_result(run, str(method), what)
    raise InputError(
        f"There is no figure of {f'this {type(what).__name__}' if name is None else repr(name)}. "
        f"Name one of {', '.join(NAMES)}; or give the result of one of {', '.join(RESULTS)}."
    )


# Every fit draws the figure above, so what only the others need is imported when they are asked for.
def _named(run: Any, name: str, time: Any) -> Figure:
    from raydiff.analysis.plots import chains, drivers, dynamics

    match name:
        case "data":
            return plot_data(run.series, run.denoised)
        case "trace":
            return chains.plot_trace(run.posterior)
        case "ranks":
            return chains.plot_ranks(run.posterior)
        case "drivers":
            return drivers.plot_drivers(run.model, run._visited, run.posterior, time)
        case "landscape":
            return dynamics.plot_landscape(
                run._curves(None, time), run.series, run.model.transform.name, run.denoised
            )
    return _of_result(run, name, getattr(run, name)())


def _of_result(run: Any, method: str, found: Any) -> Figure:
    from raydiff.analysis.plots import dynamics, families, fans, residuals, scores

    match method:
        case "families":
            return families.plot_families(found, run.series, run.model.transform.name)
        case "forecast":
            return fans.plot_forecast(found, run.series)
        case "impute":
            return fans.plot_imputation(found, run.series)
        case "log_likelihood":
            return scores.plot_likelihood(found)
        case "pace":
            return plot_pace(found, run.series)
        case "passage_time":
            return dynamics.plot_passage(found, run.series, run.model.transform.name)
    return residuals.plot_residuals(found)
