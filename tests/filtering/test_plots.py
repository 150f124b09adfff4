import io

import numpy as np
import pytest
import xarray as xr
from filtering import linear_case as linear

import raydiff
from raydiff.analysis.plots import fans, scores, style
from raydiff.filtering.forecasts import forecast
from raydiff.filtering.imputation import impute


def drawn(figure):
    style.save(figure, io.BytesIO(), format="png", dpi=40)
    return [axes for axes in figure.axes if axes.get_visible()]


def line(axes, label):
    return next(each for each in axes.lines if each.get_label() == label).get_xydata()


@pytest.mark.parametrize("error", [0.0, 0.3])
def test_fans_stand_where_their_trajectory_is(error):
    parts = [linear.sample(np.r_[0:10, 20:30] + 100 * seed, seed, error) for seed in range(2)]
    fitted = linear.model(), raydiff.read(parts), linear.posterior(draws=4)
    ahead = forecast(*fitted, 5.0, paths=20, trajectory=1)
    median = line(drawn(fans.plot_forecast(ahead, fitted[1]))[0], "median")
    assert np.allclose(median[-1], [34, ahead.q50[-1]])
    assert np.allclose(median[0], [29, parts[0].values[-1]]) == (error == 0)
    inside = impute(*fitted, [115.0], paths=20, trajectory=2)
    median = line(drawn(fans.plot_imputation(inside, fitted[1]))[0], "median")
    assert median[:, 0].tolist() == ([115] if error else [109, 115, 120])


def test_a_runs_residuals_and_likelihood(example_run):
    found = example_run.residuals()
    assert np.array_equal(drawn(example_run.plot(found))[0].lines[0].get_ydata(), found.residual)
    found = raydiff.log_likelihood(example_run, draws=3, particles=1)
    assert np.allclose(
        drawn(scores.plot_likelihood(found))[0].lines[0].get_xdata(), np.sort(found.log_likelihood)
    )


@pytest.mark.parametrize(("shape", "panels"), [((), 1), ((3,), 1), ((2, 4), 1), ((3, 2, 4), 2)])
def test_the_heat_map_shows_every_cell(shape, panels):
    dims, values = [f"key${k}" for k in range(len(shape))], -np.arange(np.prod(shape)).reshape(shape) * 1.0
    values = np.where(values == -1, np.nan, values)
    cells = xr.Dataset(
        {"score": (dims, values), "score_se": (dims, values * 0 + 0.1), "converged": (dims, values > -4)}
    )
    *shown, _ = drawn(scores.plot_scores(cells))
    texts = [text.get_text() for axes in shown for text in axes.texts]
    assert len(shown) == panels and len(texts) == values.size
    assert texts.count("0.00\n± 0.10") == 1 and texts.count("no score") == np.isnan(values).sum()
