"""Stationary laws, wells and time scales against closed forms."""

import numpy as np
import pytest
import xarray as xr
from scipy import integrate, special, stats

from raydiff import InputError
from raydiff.analysis.summaries.landscape import effective_potential, likeliest, stationary_density, wells
from raydiff.analysis.summaries.timescales import passage_time, relaxation_time


def curves(states, *pairs):
    """One draw for each pair of drift and volatility."""
    drift, volatility = (np.array([[pair[k] + 0 * states for pair in pairs]]) for k in (0, 1))
    dims = ("chain", "draw", "state")
    return xr.Dataset({"drift": (dims, drift), "volatility": (dims, volatility)}, coords={"state": states})


@pytest.mark.parametrize(("unit", "origin"), [(1.0, 0.0), (1e-15, 0.0), (1.0, 2.45e6)])
def test_ornstein_uhlenbeck_in_any_units(unit, origin):
    z, rate = np.linspace(-6, 6, 401), 0.25
    process = curves(origin + unit * z, (-rate * unit * z, unit * np.sqrt(2 * rate)))
    np.testing.assert_allclose(stationary_density(process)[0, 0], stats.norm.pdf(z) / unit, rtol=1e-6)
    np.testing.assert_allclose(relaxation_time(process), 1 / rate, rtol=1e-3)
    siegert = np.sqrt(np.pi) / rate * integrate.quad(lambda u: special.erfcx(-u), 0, 2 / np.sqrt(2))[0]
    times = passage_time(process, origin, origin + unit * np.array([-2, 0, 2]))
    assert times.dims == ("chain", "draw", "target")
    np.testing.assert_allclose(times[0, 0], [siegert, 0, siegert], rtol=2e-3)


def test_cox_ingersoll_ross_on_an_uneven_grid():
    v, rate, mean, sigma = np.linspace(0.1, 3.5, 401) ** 2, 0.7, 2.0, 0.6
    process = curves(v, (rate * (mean - v), sigma * np.sqrt(v)))
    law = stats.gamma(2 * rate * mean / sigma**2, scale=sigma**2 / (2 * rate))
    np.testing.assert_allclose(effective_potential(process)[0, 0], -law.logpdf(v), atol=5e-3)
    np.testing.assert_allclose(relaxation_time(process), 1 / rate, rtol=1e-3)
    np.testing.assert_allclose(wells(process).stable, mean - sigma**2 / (2 * rate), rtol=1e-4)
    np.testing.assert_allclose(wells(process, of="drift").stable, mean, rtol=1e-4)


def test_brownian_motion_between_reflecting_walls():
    process = curves(np.linspace(0, 3, 401), (0.0, 0.5))
    np.testing.assert_allclose(relaxation_time(process), 2 * 3**2 / (np.pi * 0.5) ** 2, rtol=1e-4)
    np.testing.assert_allclose(passage_time(process, 1, 2.5), (2.5**2 - 1) / 0.5**2, rtol=1e-4)
    assert wells(process).probability.values.tolist() == [1.0]
    assert likeliest(wells(process))[0].sizes["well"] == 0


def test_a_high_barrier_follows_kramers():
    v, barrier = np.linspace(-1.5, 1.5, 801), 60
    process = curves(v, (v - v**3, np.sqrt(0.5 / barrier)))
    kramers = np.sqrt(2) * np.pi * np.exp(barrier)
    np.testing.assert_allclose(passage_time(process, -1, 1), kramers, rtol=0.015)
    np.testing.assert_allclose(relaxation_time(process), kramers / 2, rtol=0.015)


def test_relaxation_from_far_outside_the_well():
    z = np.linspace(-5, 60, 2001)
    np.testing.assert_allclose(relaxation_time(curves(z, (-z, np.sqrt(2)))), 1, rtol=2e-3)


def test_wells_are_counted_over_draws():
    v = np.linspace(-2, 2, 400)
    double, single, dimple = (v - v**3, 0.7), (-v, 0.7), (0.1 * v - v**3, 0.7)
    found = wells(curves(v, double, single, double, dimple, double))
    np.testing.assert_allclose(found.probability, [0, 0.4, 0.6])
    stable, unstable = likeliest(found)
    np.testing.assert_allclose(stable, [[-1, 1]] * 3, atol=1e-4)
    np.testing.assert_allclose(unstable, [[0]] * 3, atol=1e-4)
    assert wells(curves(v, dimple), depth=0)["count"].item() == 2


def test_volatility_alone_can_make_two_wells():
    v = np.linspace(-3, 3, 401)
    process = curves(v, (-v, 1 + 2 * np.exp(-4 * v**2)))
    assert wells(process)["count"].item() == 2
    assert wells(process, of="drift")["count"].item() == 1


def test_a_target_beyond_the_grid_is_refused():
    with pytest.raises(InputError, match="bounds="):
        passage_time(curves(np.linspace(0, 1, 9), (0.0, 1.0)), 0.5, 2)
