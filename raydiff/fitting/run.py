"""A fitted run, and everything that can be asked of it.

Modules that load Matplotlib or compile kernels are imported by the methods that need them.
"""

import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from raydiff.analysis.diagnostics import convergence
from raydiff.analysis.summaries import circle, curves, export, landscape, timescales, wording
from raydiff.analysis.summaries.pace import pace_of
from raydiff.analysis.summaries.recovery import recovery
from raydiff.analysis.summaries.summary import summarise
from raydiff.data import units
from raydiff.data.series import Series
from raydiff.errors import InputError
from raydiff.fitting import outputs
from raydiff.model.clock.protocol import AVERAGE_PACE
from raydiff.model.draws import thinned
from raydiff.model.model import Model
from raydiff.paths import Location
from raydiff.store.runs import open_run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from raydiff.analysis.plots.fit import Truth

Bounds = tuple[float, float] | None
Result = TypeVar("Result", xr.DataArray, xr.Dataset)


class Run:
    """A stored run as it stood when it was opened, finished or not. Results are in the data's units."""

    def __init__(self, path: outputs.Target, parts: Any = None) -> None:
        self._stored = open_run(path, parts)

    @property
    def parts(self) -> Any:
        """The parts of your own that the run was opened with."""
        return self._stored.parts

    @property
    def path(self) -> Location:
        return self._stored.path

    @property
    def tree(self) -> xr.DataTree:
        """The whole store, read lazily. ArviZ takes it as it is."""
        return self._stored.tree

    @property
    def posterior(self) -> xr.Dataset:
        return self.tree["posterior"].to_dataset()

    @property
    def series(self) -> Series:
        return self._stored.series

    @property
    def model(self) -> Model:
        return self._stored.model

    @property
    def denoised(self) -> xr.Dataset | None:
        """The `mean` and `sd` of the true value at each observation, if measurement error was fitted."""
        return self._stored.denoised

    def summary(self) -> dict[str, Any]:
        """Convergence, warnings and estimates: what `raydiff summary --json` prints."""
        return copy.deepcopy(self._summary)

    def diagnostics(self) -> xr.Dataset:
        """R-hat, bulk and tail ESS and Monte Carlo errors of drift, volatility and the learned scales."""
        return convergence.diagnose(self.posterior)

    def drift(self, states: ArrayLike | None = None, *, time: ArrayLike | None = None) -> xr.DataArray:
        """b for every draw, with dimensions (chain, draw, state); by default at the stored states.

        Any drivers are at their means, or as they were at `time`, on the axis of `series.times`. A list of
        times adds that dimension. The methods that follow take one time in the same way.
        """
        return self._function("drift", states, time).assign_attrs(units=units.drift_unit(self.series))

    def volatility(self, states: ArrayLike | None = None, *, time: ArrayLike | None = None) -> xr.DataArray:
        """σ for every draw, with dimensions (chain, draw, state); by default at the stored states."""
        return self._function("volatility", states, time).assign_attrs(
            units=units.volatility_unit(self.series)
        )

    def bands(self, *, bounds: Bounds = None, time: float | None = None) -> xr.Dataset:
        """Mean, sd, median and 95% bands of drift, volatility, density and potential on a fine grid."""
        return export.curve_bands(self._curves(bounds, time))

    def stationary_density(self, *, bounds: Bounds = None, time: float | None = None) -> xr.DataArray:
        """The long-run density of the process, if reflected at `bounds` (by default the data's range)."""
        return landscape.stationary_density(self._curves(bounds, time))

    def effective_potential(self, *, bounds: Bounds = None, time: float | None = None) -> xr.DataArray:
        """Minus the logarithm of the stationary density."""
        return landscape.effective_potential(self._curves(bounds, time))

    def wells(
        self,
        *,
        of: str = "density",
        depth: float = landscape.SHALLOWEST_WELL,
        bounds: Bounds = None,
        time: float | None = None,
    ) -> xr.Dataset:
        """Each draw's `stable` and `unstable` states, and the `probability` of each number of wells.

        They are the extremes of the stationary density, or with `of="drift"` the zeros of the drift.
        """
        return landscape.wells(self._curves(bounds, time), of, depth)

    def relaxation_time(self, *, bounds: Bounds = None, time: float | None = None) -> xr.DataArray:
        """The time in which the slowest departure from the stationary law decays by a factor e."""
        return self._in_time_units(timescales.relaxation_time(self._curves(bounds, time)))

    def passage_time(
        self, start: ArrayLike, target: ArrayLike, *, bounds: Bounds = None, time: float | None = None
    ) -> xr.DataArray:
        """The mean time to reach `target` for the first time from `start`. Either may be a list."""
        times = timescales.passage_time(self._curves(bounds, time), start, target)
        return _tagged(self._in_time_units(times), "passage_time")

    def recovery(self, times: ArrayLike | None = None) -> xr.Dataset:
        """With drivers: the stable `state` that the series is near, the recovery `rate` −b′ and the
        `volatility` there, by (chain, draw, time); and `probability_fallen`, that the rate has a falling
        trend over those times.

        By default they span the record, with any season at its mean; or one period, if that is all that
        varies.
        """
        return recovery(self.model, self._visited, self.posterior, times)

    def rotation(self, *, time: float | None = None) -> xr.DataArray:
        """On a circle, the mean angular velocity in the long run."""
        if not self.series.period:
            raise InputError("Only angles rotate. Fit with --wrap PERIOD if the values lie on a circle.")
        return circle.rotation(self._curves(None, time)).assign_attrs(units=units.drift_unit(self.series))

    def families(self) -> xr.Dataset:
        """The textbook models: their parameters, which are `kept`, and where each is `outside` the band.

        `option` says how to fit each one exactly, as in `raydiff fit FILE --model cir`.
        """
        from raydiff.analysis.summaries.families import families

        if self.series.period:
            raise InputError("The textbook models describe a line, and these values lie on a circle.")
        return _tagged(families(self.posterior, curves.observed_range(self.model, self._visited)), "families")

    def pace(self) -> xr.Dataset:
        """A random clock's pace, over the record's average, in the interval that each `observation` ends.

        It has the pace's `mean`, `sd`, `median`, `lower` and `upper`, and the two factors that make it
        up: `spell`, with `spell_lower` and `spell_upper`, and `burst`. The summary lists the largest.
        """
        found = pace_of(self._stored)
        if found is None:
            raise InputError(
                "The pace is worked out when a run finishes. Wait for that, or go on with `raydiff resume`."
                if AVERAGE_PACE in self.model.names
                else "This run's clock is not random. Fit with --jumps or --clustering to give it a pace."
            )
        return _tagged(found, "pace")

    def forecast(self, horizon: float, **options: Any) -> xr.Dataset:
        """Paths beyond the last observation, each from its own posterior draw."""
        from raydiff.filtering.forecasts import forecast

        return _tagged(forecast(self.model, self.series, self.posterior, horizon, **options), "forecast")

    def impute(self, times: ArrayLike | None = None, **options: Any) -> xr.Dataset:
        """Paths between the observations."""
        from raydiff.filtering.imputation import impute

        return _tagged(impute(self.model, self.series, self.posterior, times, **options), "impute")

    def residuals(self) -> xr.Dataset:
        """Each observation's place in the fitted transition law."""
        from raydiff.analysis.diagnostics.residuals import residuals

        return _tagged(residuals(self.model, self.series, self.posterior), "residuals")

    def log_likelihood(self, data: Any = None, **options: Any) -> xr.Dataset:
        """`raydiff.log_likelihood` under this run's draws, of the fitted series or of another."""
        from raydiff.fitting.likelihood import log_likelihood

        return log_likelihood(self, data, **options)

    def plot(
        self,
        what: str | xr.Dataset | xr.DataArray = "fit",
        *,
        truth: "Truth | None" = None,
        path: outputs.Target | None = None,
        time: ArrayLike | None = None,
    ) -> "Figure":
        """A Matplotlib figure, also saved if `path` is given.

        `what` is "fit" (η, α, σ and b), "data", "trace", "ranks", "landscape", "families", "residuals",
        "pace" or "drivers"; or a result of `forecast`, `impute`, `passage_time` or `log_likelihood`. `truth`
        is a pair of functions, (drift, volatility), to draw over the fit. `time` is that of the "landscape",
        or the times at which "drivers" shows the drift.
        """
        from raydiff.fitting.plotting import draw

        figure = draw(self, what, truth, time)
        if path is not None:
            outputs.write_figure(path, figure)
        return figure

    def report(self, path: outputs.Target | None = None) -> Location:
        """Write one self-contained HTML page, by default beside the run, and return its path."""
        from raydiff.analysis.reports.runs import run_page

        path = outputs.page_for(self.path) if path is None else path
        return outputs.write_report(path, lambda: run_page(self._stored, self._summary))

    def export(self, path: outputs.Target) -> Location:
        """Write `bands()` as CSV, one row for each state, and return the path."""
        return outputs.write_table(path, export.as_table(self.bands()))

    def __repr__(self) -> str:
        draws = self._stored.draws_done
        return f"<Run {str(self.path)!r}: {len(draws)} × {min(draws):,} draws>"

    def __str__(self) -> str:
        return wording.as_text(self._summary)

    def _repr_html_(self) -> str:
        from raydiff.analysis.reports.brief import notebook

        return notebook(self._summary)

    @cached_property
    def _summary(self) -> dict[str, Any]:
        return summarise(self._stored)

    @cached_property
    def _coefficients(self) -> xr.Dataset:
        return thinned(self.posterior[self.model.curve_names], curves.GRID_DRAWS).compute()

    @cached_property
    def _visited(self) -> Series:
        return curves.visited(self.series, self.denoised)

    def _curves(self, bounds: Bounds = None, time: float | None = None) -> xr.Dataset:
        drivers = curves.drivers_at(self.model, self.series, time)
        return curves.on_grid(self.model, self._visited, self._coefficients, bounds, drivers)

    def _function(self, name: str, states: ArrayLike | None, time: Any) -> xr.DataArray:
        if np.ndim(time):
            times = curves.as_states(time, "time")
            found = xr.concat([self._function(name, states, each) for each in times], "time")
            return found.assign_coords(time=times).transpose("chain", "draw", ...)
        if states is None and time is None:
            return self.posterior[name]
        states = self.posterior.state.to_numpy() if states is None else states
        drivers = curves.drivers_at(self.model, self.series, time)
        return curves.evaluate(self.model, self.posterior, states, (name,), drivers)[name]

    def _in_time_units(self, times: xr.DataArray) -> xr.DataArray:
        return times.assign_attrs(units=units.time_unit(self.series))


def _tagged(result: Result, method: str) -> Result:
    """Marks a result so that `Run.plot` knows its figure."""
    return result.assign_attrs(result_of=method)
