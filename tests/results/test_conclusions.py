"""What real fits of simulated series conclude."""

import numpy as np
import pytest
from scipy import integrate, special, stats
from small_fits import fit

import raydiff

RATE, MEAN, SIGMA = 0.5, 10.0, 0.8
SPREAD = SIGMA / np.sqrt(2 * RATE)


def holds(draws, truth):
    """Whether the truth is within 3.5 posterior standard deviations, everywhere."""
    dims = ("chain", "draw")
    return bool((abs(draws.mean(dims) - truth) < 3.5 * draws.std(dims)).all())


def test_an_ornstein_uhlenbeck_fit_gives_its_closed_forms(plain):
    bounds = (MEAN - 3 * SPREAD, MEAN + 3 * SPREAD)
    density = plain.stationary_density(bounds=bounds).isel(state=slice(70, -70))
    assert holds(density, stats.norm.pdf(density.state, MEAN, SPREAD))
    assert holds(np.log(plain.relaxation_time()), np.log(1 / RATE))
    siegert = np.sqrt(np.pi) / RATE * integrate.quad(lambda u: special.erfcx(-u), 0, 1.5 / np.sqrt(2))[0]
    escape = plain.passage_time(MEAN, MEAN + 1.5 * SPREAD)
    assert holds(np.log(escape), np.log(siegert))
    assert float(np.log(escape).std()) < 0.3
    assert escape.units == "day"
    wells = plain.wells()
    assert wells.probability.sel(wells=1) > 0.9
    assert holds(wells.stable.isel(well=0), MEAN)


def test_the_ornstein_uhlenbeck_family_is_kept_with_its_parameters(plain):
    found = plain.families()
    assert found.kept.sel(family="ou")
    assert not found.kept.sel(family="gbm")
    parameters = found.parameters.sel(family="ou", parameter=["rate", "mean", "sigma"])
    assert holds(parameters, np.array([RATE, MEAN, SIGMA]))


@pytest.mark.parametrize(
    ("family", "drift", "volatility", "step", "transform", "wrong"),
    [
        ("cir", lambda v: 2 - v, lambda v: 0.8 * np.sqrt(v), 0.1, None, ["ou", "gbm", "double-well"]),
        ("ckls", lambda v: 2 - v, lambda v: 0.2 * v**1.5, 0.1, None, ["ou", "cir", "double-well"]),
        ("gbm", lambda v: 0.05 * v, lambda v: 0.3 * v, 0.05, "log", ["ou", "cir", "double-well"]),
        ("double-well", lambda v: v - v**3, 0.7, 0.15, None, ["ou"]),
    ],
)
def test_the_true_family_is_kept_and_wrong_ones_are_not(
    tmp_path, family, drift, volatility, step, transform, wrong
):
    series = raydiff.simulate(drift, volatility, np.arange(2000) * step, start=1.0, seed=1)
    run = fit(tmp_path / "run.zarr", series, tune=60, draws=150, transform=transform)
    kept = run.families().kept
    assert kept.sel(family=family)
    assert not kept.sel(family=wrong).any()
    if family == "double-well":
        assert run.wells().probability.sel(wells=2) > 0.9


def test_the_denoised_path_is_nearer_the_truth_and_is_drawn(awkward):
    run, truth = awkward
    assert np.std(run.denoised["mean"] - truth) < np.std(run.series.values - truth)
    panel = run.plot().axes[-1]
    paths = [line.get_ydata() for line in panel.lines if line.get_label() == "denoised path"]
    np.testing.assert_array_equal(paths[0], run.denoised["mean"][:60])
    states = run.bands().state
    assert (states[0], states[-1]) == (run.denoised["mean"].min(), run.denoised["mean"].max())
