"""The stationary law and the time scales on a circle, against closed forms and a dense solver."""

import numpy as np
import pytest
import xarray as xr
from scipy.special import i0

from raydiff.analysis.summaries import circle, landscape, timescales

STATES = np.linspace(0, 2 * np.pi * (1 - 1e-9), 401)


def curves_of(drift, volatility=lambda v: 1 + 0 * v, copies=1):
    dims = ("chain", "draw", "state")
    variables = {
        "drift": (dims, [[drift(STATES)] * copies]),
        "volatility": (dims, [[volatility(STATES)] * copies]),
    }
    return xr.Dataset(variables, {"state": STATES}, {"period": 2 * np.pi})


def test_a_von_mises_well_across_the_ends_of_the_turn():
    curves = curves_of(lambda v: -np.sin(v + 0.01))
    density = landscape.stationary_density(curves).squeeze()
    assert density.to_numpy() == pytest.approx(
        np.exp(2 * np.cos(STATES + 0.01)) / (2 * np.pi * i0(2)), rel=1e-3
    )
    stable, unstable = landscape.likeliest(landscape.wells(curves))
    assert [stable.item(), unstable.item()] == pytest.approx([2 * np.pi - 0.01, np.pi - 0.01], abs=1e-3)
    assert circle.rotation(curves).item() == pytest.approx(0, abs=1e-6)


def test_free_rotation():
    curves = curves_of(lambda v: 0.7 + 0 * v)
    assert circle.rotation(curves).item() == pytest.approx(0.7, rel=1e-3)
    assert timescales.relaxation_time(curves).item() == pytest.approx(2, rel=0.01)
    assert landscape.wells(curves)["count"].item() == 0


def test_a_tilted_double_well_against_finite_differences():
    def drift(v):
        return 0.4 - np.sin(2 * v)

    def volatility(v):
        return 1 + 0.3 * np.cos(v)

    curves, v, step = curves_of(drift, volatility), STATES[:-1], STATES[1]
    up, down = (volatility(v) ** 2 / (2 * step**2) + sign * drift(v) / (2 * step) for sign in (1, -1))
    own = np.eye(400)
    generator = up[:, None] * (np.roll(own, 1, 1) - own) + down[:, None] * (np.roll(own, -1, 1) - own)
    rates, vectors = np.linalg.eig(generator.T)
    shares = (vectors[:, rates.real.argmax()] / vectors[:, rates.real.argmax()].sum()).real
    assert landscape.stationary_density(curves).squeeze()[:-1].to_numpy() == pytest.approx(
        shares / step, rel=2e-3
    )
    assert circle.rotation(curves).item() == pytest.approx(shares @ drift(v), rel=2e-3)
    assert timescales.relaxation_time(curves).item() == pytest.approx(-1 / np.sort(rates.real)[-2], rel=0.03)
    kept = np.arange(400) != 250
    exact = np.linalg.solve(generator[kept][:, kept], -np.ones(399))[[20, 299]]
    found = timescales.passage_time(curves, v[[20, 300]], v[250] - 2 * np.pi).squeeze()
    assert found.to_numpy() == pytest.approx(exact, rel=5e-3)
    assert landscape.wells(curves, "drift")["count"].item() == 2
