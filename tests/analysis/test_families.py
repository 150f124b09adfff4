import numpy as np
import pytest
import xarray as xr

from raydiff import InputError
from raydiff.analysis.summaries.bands import simultaneous_ends
from raydiff.analysis.summaries.families import families, stretches
from raydiff.analysis.summaries.shapes import Linear

V = np.linspace(1, 5, 25)
CASES = {
    "ou": (2 * (3 - V), 0.5 + 0 * V, {"rate": 2, "mean": 3, "sigma": 0.5}, {"ou", "ckls"}),
    "cir": (2 * (3 - V), 0.5 * V**0.5, {"rate": 2, "mean": 3, "sigma": 0.5}, {"cir", "ckls"}),
    "ckls": (2 * (3 - V), 0.2 * V**1.5, {"rate": 2, "mean": 3, "sigma": 0.2, "power": 1.5}, {"ckls"}),
    "gbm": (0.3 * V, 0.5 * V, {"growth": 0.3, "sigma": 0.5}, {"gbm", "ckls"}),
    "double-well": (
        -0.8 * (V - 1.7) * (V - 2.6) * (V - 4.4),
        0.5 + 0 * V,
        {"strength": 0.8, "left": 1.7, "barrier": 2.6, "right": 4.4, "sigma": 0.5},
        {"double-well"},
    ),
}


def around(drift, volatility, states=V, unit=1.0):
    """Draws that scatter smoothly about the given curves."""
    waves = np.cos(np.arange(6)[:, None] * np.linspace(0, np.pi, len(states)))
    noise = np.random.default_rng(0).normal(size=(2, 2, 200, 6)) @ waves
    dims = ("chain", "draw", "state")
    draws = {"drift": drift + 0.03 * noise[0], "volatility": volatility * np.exp(0.01 * noise[1])}
    return xr.Dataset({k: (dims, unit * v) for k, v in draws.items()}, coords={"state": unit * states})


@pytest.mark.parametrize("name", CASES)
def test_only_families_that_hold_the_truth_are_kept(name):
    drift, volatility, parameters, kept = CASES[name]
    found = families(around(drift, volatility), (0.5, 5.5))
    assert set(found.family.values[found.kept]) == kept
    assert (found.kept == (found.distance <= 1).all("function")).all()
    ends = found.interval.sel(family=name).dropna("parameter")
    assert set(ends.parameter.values) == set(parameters)
    for parameter, truth in parameters.items():
        lower, median, upper = ends.sel(parameter=parameter).values
        assert lower < truth < upper
        assert median == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize("name", ["cir", "double-well"])
def test_the_verdict_does_not_depend_on_units(name):
    plain = families(around(*CASES[name][:2]), (0.5, 5.5))
    tiny = families(around(*CASES[name][:2], unit=1e-15), (0.5e-15, 5.5e-15))
    np.testing.assert_allclose(tiny.distance, plain.distance, rtol=1e-4, atol=1e-6)


def test_the_place_of_a_departure_is_named():
    found = families(around(2 * (3 - V), 0.5 + 0.15 * (abs(V - 4) < 0.2)), (0.5, 5.5)).sel(family="ou")
    assert stretches(found.outside.sel(function="drift")) == []
    assert stretches(found.outside.sel(function="volatility")) == [(V[17], V[19])]


def test_families_for_positive_values_are_left_out_otherwise():
    found = families(around(3 - V, 0.5, states=V - 3), (-2.5, 2.5))
    assert found.family.values.tolist() == ["ou", "double-well"]


def test_the_simultaneous_band_holds_95_percent_of_whole_draws():
    curves = around(3 - V, 0.5)
    lower, upper = simultaneous_ends(curves)
    draws = curves.to_dataarray("function")
    assert ((lower <= draws) & (draws <= upper)).all(("function", "state")).mean() == 0.95


def test_the_tightest_line_through_a_parabola_is_chebyshevs():
    x = np.linspace(-1, 1, 21)
    np.testing.assert_allclose(Linear(np.stack([x**0, x])).tightest(x**2, x**0), 0.5, atol=1e-8)


def test_too_few_draws_are_refused():
    with pytest.raises(InputError, match="resume"):
        families(around(3 - V, 0.5).isel(draw=slice(3)), (0.5, 5.5))
