import io
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
import xarray as xr
from analysis.known_posterior import RATE, SIGMA, known

from raydiff import InputError, Series
from raydiff.analysis.plots.chains import plot_ranks, plot_trace
from raydiff.analysis.plots.dynamics import plot_landscape, plot_passage
from raydiff.analysis.plots.fit import plot_fit
from raydiff.analysis.plots.observations import plot_data
from raydiff.analysis.plots.style import save
from raydiff.analysis.summaries.curves import on_grid
from raydiff.analysis.summaries.timescales import passage_time


def line(panel, label):
    (found,) = [each for each in panel.lines if each.get_label() == label]
    return found


def bands_of(panel):
    return [each for each in panel.collections if each.get_label() == "95% band"]


@pytest.mark.parametrize(("unit", "origin"), [(1e-15, 0.0), (1.0, 2.45e6)])
def test_the_truth_lies_on_a_posterior_that_knows_it(unit, origin):
    truth = (lambda v: -RATE * (v - origin), lambda v: SIGMA * unit)
    figure = plot_fit(*known(unit, origin, scatter=1e-5), truth)
    assert len(figure.axes) == 4
    for panel in figure.axes:
        median, true = line(panel, "median").get_xydata(), line(panel, "truth").get_xydata()
        assert (np.abs(median - true).max(axis=0) < 1e-3 * np.abs(true).max(axis=0)).all()
        low, high = panel.get_ylim()
        assert low < np.median(true[:, 1]) < high < low + 3 * np.ptp(true[:, 1]) + 1e-3 * high
        assert "day" in panel.get_ylabel()
        assert sum(each.get_linewidth() == 0.5 and len(each.get_xdata()) > 2 for each in panel.lines) == 30


def test_over_many_decades_the_drift_is_relative_to_the_value():
    truth = (lambda v: v * (SIGMA**2 / 2 - RATE * np.log(v)), lambda v: SIGMA * v)
    *_, volatility, drift = plot_fit(*known(transform="log", scatter=1e-5), truth).axes
    assert volatility.get_yscale() == "log"
    assert drift.get_ylabel() == "b(v) / v  [1 / day]"
    for label in ("median", "truth"):
        states, heights = line(drift, label).get_data()
        np.testing.assert_allclose(heights, SIGMA**2 / 2 - RATE * np.log(states), atol=1e-3)


def test_a_stray_observation_does_not_set_the_scale():
    model, series, posterior = known()
    plain = plot_fit(model, series, posterior)
    strayed = plot_fit(model, replace(series, values=np.append(series.values[:-1], 500.0)), posterior)
    for one, other in zip(plain.axes, strayed.axes, strict=True):
        np.testing.assert_allclose(one.axis(), other.axis(), rtol=0.1)


def test_names_from_a_file_are_not_mathematics():
    model, series, posterior = known(transform="log")
    figure = plot_fit(model, replace(series, name="$\\frac{ in $\x1b", value_unit="円 $"), posterior)
    save(figure, io.BytesIO(), format="png", dpi=30)
    assert figure.axes[0].get_xlabel() == "v = \\$\\frac{ in \\$  [円 \\$]"


def test_a_long_unit_stays_beside_its_panel():
    model, series, posterior = known()
    figure = plot_fit(
        model,
        replace(series, value_unit="per mil against standard mean ocean water", time_unit="year"),
        posterior,
    )
    save(figure, io.BytesIO(), format="png", dpi=figure.dpi)
    for panel in figure.axes:
        assert panel.yaxis.label.get_window_extent().height < panel.get_window_extent().height


def test_names_never_reach_latex():
    with matplotlib.rc_context({"text.usetex": True}):
        panel = plot_data(known()[1]).axes[0]
    assert not any(label.get_usetex() for label in (panel.xaxis.label, panel.yaxis.label))


def test_a_truth_that_is_not_two_functions_is_refused():
    with pytest.raises(InputError, match="pair of functions"):
        plot_fit(*known(), truth=np.sin)


def test_a_long_series_keeps_its_extremes_in_few_points():
    values = np.random.default_rng(0).normal(size=1_000_003)
    (drawn,) = plot_data(Series(np.arange(len(values), dtype=float), values)).axes[0].lines
    assert len(drawn.get_ydata()) < 13_000
    assert (drawn.get_ydata().min(), drawn.get_ydata().max()) == (values.min(), values.max())


def test_trajectories_are_not_joined_and_the_denoised_path_is_drawn():
    series = Series(np.tile(np.arange(3.0), 2), np.arange(6.0), trajectory=np.repeat([0, 1], 3))
    denoised = xr.Dataset({"mean": ("observation", series.values + 0.5), "sd": ("observation", np.ones(6))})
    panel = plot_data(series, denoised).axes[0]
    paths = [each.get_ydata().tolist() for each in panel.lines if each.get_label() == "denoised path"]
    assert paths == [[0.5, 1.5, 2.5], [3.5, 4.5, 5.5]]
    assert bands_of(panel)[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(2.5 + 1.96, abs=1e-3)


def test_the_denoised_band_does_not_cross_a_long_gap():
    series = Series(np.r_[0:20, 100:120].astype(float), np.zeros(40))
    denoised = xr.Dataset({"mean": ("observation", np.zeros(40)), "sd": ("observation", np.ones(40))})
    (drawn,) = bands_of(plot_data(series, denoised).axes[0])
    assert [tuple(piece.get_extents().intervalx) for piece in drawn.get_paths()] == [(0, 19), (100, 119)]


def test_times_are_labelled_as_they_are_or_as_their_dates():
    def ticks(**description):
        panel = plot_data(Series(np.arange(48000.0, 52000.0), np.zeros(4000), **description)).axes[0]
        labels = [label.get_text() for label in panel.get_xticklabels()]
        return dict(zip(labels, panel.get_xticks(), strict=True))

    assert ticks()["50000"] == 50000
    assert ticks(time_unit="day", time_origin="1858-11-17")["2000"] == pytest.approx(51544)  # its MJD
    assert "50000" in ticks(time_unit="year", time_origin="1858-11-17")


def test_one_chain_that_drifts_shows_in_its_ranks():
    posterior = known()[2].isel(chain=[0])
    panel = plot_ranks(posterior + 10 * posterior.draw).axes[0]
    first, second = (steps.get_data().values for steps in panel.patches[1:])
    np.testing.assert_allclose([first, second], [[2] * 5 + [0] * 5, [0] * 5 + [2] * 5])


@pytest.mark.parametrize("plot", [plot_trace, plot_ranks])
def test_chain_plots_single_out_the_slowest_state(plot):
    posterior = known()[2]
    posterior.drift[0, :, 3] += 1
    titles = [panel.get_title(loc="left") for panel in plot(posterior).axes]
    assert titles[1].startswith(f"drift at {posterior.state[3].item():.3g} (slowest)")


def test_the_landscape_and_passage_figures_show_their_results():
    model, series, posterior = known()
    curves = on_grid(model, series, posterior)
    density, _, counts, _ = plot_landscape(curves, series).axes
    assert line(density, "median").get_ydata().max() == pytest.approx(
        1 / np.sqrt(2 * np.pi) / SIGMA, rel=0.03
    )
    assert [bar.get_height() for bar in counts.patches] == [0, 1]
    (panel,) = plot_passage(passage_time(curves, [1, -1, 0], 1), series).axes
    assert (np.diff(line(panel, "to 1.00").get_ydata()) < 0).all()
