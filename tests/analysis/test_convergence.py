import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from raydiff import InputError
from raydiff.analysis.diagnostics.convergence import converged, diagnose, extremes
from raydiff.model.draws import spread, thinned


def autoregressive(chains=4, draws=2000, memory=0.0):
    noise = np.random.default_rng(1).normal(size=(3, chains, draws, 3))
    drift, volatility, other = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=2)
    dims = ("chain", "draw", "state")
    return xr.Dataset(
        {"drift": (dims, drift), "volatility": (dims, volatility), "noise": (dims[:2], other[..., 0])},
        coords={"chain": np.arange(chains), "draw": np.arange(draws), "state": [1.0, 2.0, 3.0]},
    )


@pytest.mark.parametrize("unit", [1.0, 1e-18])
def test_ess_and_error_match_an_autoregression_in_any_unit(unit):
    table = diagnose(autoregressive(draws=5000, memory=0.6) * unit)
    ess = 20_000 * (1 - 0.6) / (1 + 0.6)
    np.testing.assert_allclose(table.drift.sel(statistic="ess_bulk"), ess, rtol=0.2)
    np.testing.assert_allclose(table.noise.sel(statistic="mcse_mean"), unit / np.sqrt(ess), rtol=0.1)


def test_independent_draws_converge_and_faulty_ones_do_not():
    posterior = autoregressive()
    assert converged(posterior)
    assert not converged(autoregressive(memory=0.97))
    posterior.volatility[0, :, 1] += 0.6
    assert extremes(posterior)[0] > 1.01
    assert not converged(posterior)


def test_one_chain_is_compared_with_itself():
    posterior = autoregressive(chains=1, draws=2001)
    assert converged(posterior)
    assert extremes(posterior + posterior.draw / 1000)[0] > 1.05


@pytest.mark.parametrize("draws", [0, 1, 3, 9])
@pytest.mark.parametrize("chains", [1, 2])
def test_few_draws_are_not_converged(chains, draws):
    posterior = autoregressive(chains, 10).isel(draw=slice(draws))
    assert not converged(posterior)
    assert diagnose(posterior).drift.shape == (3, 7)


def test_stuck_chains_are_not_converged():
    assert not converged(autoregressive() * 0 + 1)


def test_draws_not_yet_made_are_left_out():
    posterior = autoregressive()
    unfinished = posterior.where(posterior.draw < xr.DataArray([900, 800, 1000, 0], dims="chain"))
    assert extremes(unfinished) == extremes(posterior.isel(chain=slice(3), draw=slice(800)))
    with pytest.raises(InputError, match="no draws"):
        thinned(posterior * np.nan, 10)


@pytest.mark.parametrize("n", [4, 30, 399, 400, 1000])
def test_spread_picks_distinct_draws_from_every_chain(n):
    posterior = autoregressive(draws=100)
    picked = spread(posterior, n)
    assert len(set(picked.noise.values)) == min(n, 400)
    assert np.ptp(np.bincount(picked.chain, minlength=4)) <= 1
    assert picked.drift.dims == ("sample", "state")
