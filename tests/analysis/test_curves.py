import numpy as np
import pytest
from analysis.known_posterior import RATE, SIGMA, known
from scipy import stats

from raydiff import InputError
from raydiff.analysis.summaries import curves
from raydiff.analysis.summaries.export import as_table, curve_bands
from raydiff.analysis.summaries.landscape import stationary_density
from raydiff.analysis.summaries.numbers import estimate, number, rhat
from raydiff.analysis.summaries.timescales import relaxation_time


def test_batches_and_missing_draws_do_not_change_values(monkeypatch):
    model, _, posterior = known()
    posterior = posterior.where(posterior.draw < 40 + 10 * posterior.chain)
    monkeypatch.setattr(curves, "BATCH", 350)
    found = curves.evaluate(model, posterior, posterior.state)
    np.testing.assert_allclose(found.drift, posterior.drift)
    np.testing.assert_allclose(found.volatility, posterior.volatility)


@pytest.mark.parametrize("transform", [None, "log", "logit"])
def test_relaxation_does_not_depend_on_the_transform(transform):
    model, series, posterior = known(transform=transform, scatter=0, draws=1)
    found = curves.on_grid(model, series, posterior, model.transform.inverse([-4.0, 4.0]))
    np.testing.assert_allclose(relaxation_time(found), 1 / RATE, rtol=1e-3)


def test_a_log_transform_gives_a_lognormal_law():
    model, series, posterior = known(transform="log", scatter=0, draws=1)
    density = stationary_density(curves.on_grid(model, series, posterior, np.exp([-4.0, 4.0])))[0, 0]
    np.testing.assert_allclose(
        density, stats.lognorm.pdf(density.state, SIGMA / np.sqrt(2 * RATE)), rtol=1e-3
    )


@pytest.mark.parametrize("states", [[1, np.nan], "many", [[1, 2]], [-1.0]])
def test_bad_states_are_refused(states):
    model, _, posterior = known(transform="log")
    with pytest.raises(InputError, match="state"):
        curves.evaluate(model, posterior, states)


def test_exported_bands_are_nested_and_hold_the_truth():
    table = as_table(curve_bands(curves.on_grid(*known(draws=200))))
    assert np.isfinite(table.to_numpy()).all()
    for name, truth in (("drift", -RATE * table.state), ("volatility", SIGMA)):
        ends = ["simultaneous_lower", "lower", "median", "upper", "simultaneous_upper"]
        assert (np.diff(table[[f"{name}_{end}" for end in ends]]) > 0).all()
        assert ((table[f"{name}_lower"] < truth) & (truth < table[f"{name}_upper"])).all()
    assert np.trapezoid(table.density_mean, table.state) == pytest.approx(1)


def test_numbers_keep_the_digits_that_matter():
    assert estimate([2450000.12, 2450000.13, 2450000.16]) == "2,450,000.130 (2,450,000.120 to 2,450,000.160)"
    assert estimate([-0.00243, -1.6e-6, 0.0025]) == "0.0000 (-0.0024 to 0.0025)"
    assert estimate([5.61e-16, 9e-16, 1.24e-15]) == "0.90e-15 (0.56e-15 to 1.24e-15)"
    assert estimate([0.5, 3, 3000]) == "3.00 (0.500 to 3,000)"
    assert rhat(1.0101) == "1.011"
    assert estimate([1.234e-15, 2e-15, np.inf]) == "2.00e-15 (1.23e-15 to inf)"
    assert [number(x) for x in (0, -0.012345, 12345.6, None)] == ["0", "-0.0123", "12,300", "–"]
