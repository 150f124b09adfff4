"""The stationary law and the time scales on a circle, against closed forms and a dense solver."""

import numpy as np
import pytest
import xarray as xr
from scipy.special import i0
from small_fits import fit

import raydiff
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


def turning_series():
    path = raydiff.simulate(
        lambda v: 0.3 - np.sin(v), lambda v: 1 + 0.3 * np.cos(v), np.arange(600) / 4, start=0.0, seed=1
    )
    return raydiff.Series(path.times, path.values % (2 * np.pi))


def test_formulas_that_repeat_are_fitted_and_others_refused(tmp_path):
    priors = {
        "push": "normal(0, 1)",
        "k": "lognormal(0, 1)",
        "a": "lognormal(0, 1)",
        "c": "uniform(-0.5, 0.5)",
    }
    family = {"drift": "push - k * sin(v)", "volatility": "a * (1 + c * cos(v))", "priors": priors}
    run = fit(tmp_path / "run", turning_series(), wrap="2pi", model={"family": family}, tune=40, draws=60)
    for name, true in {"push": 0.3, "k": 1, "a": 1, "c": 0.3}.items():
        draws = run.posterior[name]
        assert float(draws.std()) < 0.2 and float(draws.mean()) == pytest.approx(
            true, abs=3 * float(draws.std())
        )
    assert "interpolated round the circle" in str(run) and "interpolation" not in str(
        run.summary()["warnings"]
    )
    with pytest.raises(raydiff.InputError, match="drift does not repeat after a turn of 6"):
        fit(tmp_path / "line", turning_series(), wrap="2pi", model="ou")


def test_turning_the_origin_changes_nothing(tmp_path):
    series, states, found = turning_series(), np.linspace(0, 6, 13), []
    for shift in (0.0, 2.5):  # not a whole number of spans
        turned = raydiff.Series(series.times, (series.values + shift) % (2 * np.pi))
        run = fit(tmp_path / str(shift), turned, wrap="2pi", chains=1, tune=80, draws=300)
        found.append(
            np.hstack([run.drift(states + shift)[0], run.volatility(states + shift)[0], run.rotation().T])
        )
    (one, other), (spread, other_spread) = np.mean(found, axis=1), np.std(found, axis=1)
    # With about 150 effective draws each, a difference of means has an error of 0.12 sd.
    assert np.abs((one - other) / spread).max() < 0.45 and np.abs(np.log(spread / other_spread)).max() < 0.35
