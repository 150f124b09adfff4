import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit
from scipy.integrate import quad
from scipy.interpolate import BSpline

from raydiff.diffusion.killing import alpha_at, killing_at, potential_at
from raydiff.diffusion.splines import clamped
from raydiff.model.model import Model
from raydiff.model.spec import parse_model

UNEVEN = [-2.0, -1.7, -0.2, -0.2, 0.1, 1.0, 2.5]


def make(degree=4, edges=UNEVEN, transform=None):
    knots = clamped(edges, degree).tolist()
    tables = {"potential": {"degree": degree, "knots": knots}}
    tables["lamperti"] = {**tables["potential"], "anchor": 0.3}
    return Model.from_spec(parse_model(tables), transform)


def draw(model, seed=0):
    rng = np.random.default_rng(seed)
    return model.diffusion(rng.normal(size=model.potential.size), rng.normal(size=model.lamperti.size) / 2)


@njit
def compiled_values(pieces, x):
    return [(potential_at(pieces, at), alpha_at(pieces, at), killing_at(pieces, at)) for at in x]


@pytest.mark.parametrize("edges", [UNEVEN, np.linspace(-2, 2.5, 8)])
@pytest.mark.parametrize("degree", [3, 4, 5, 7])
def test_potential_agrees_with_scipy_and_keeps_its_edge_slopes(degree, edges):
    diffusion = draw(make(degree, edges))
    spline = BSpline(clamped(edges, degree), diffusion.theta, degree)
    x = np.linspace(-3.01, 3.5, 200)
    inside = np.clip(x, -2, 2.5)
    alpha = spline(inside, 1)
    expected = [
        spline(inside) + alpha * (x - inside),
        alpha,
        (alpha**2 + spline(inside, 2) * (x == inside)) / 2,
    ]
    np.testing.assert_allclose([diffusion.potential(x), diffusion.alpha(x), diffusion.killing(x)], expected)
    expected[0] -= diffusion.theta[0]
    np.testing.assert_allclose(np.transpose(compiled_values(diffusion.pieces, x)), expected, atol=1e-9)


@pytest.mark.parametrize("degree", [3, 4, 6])
def test_lamperti_is_the_integral_of_m_splines_from_the_anchor(degree):
    diffusion = draw(make(degree))
    knots = clamped(UNEVEN, degree)
    heights = (degree + 1) / (knots[degree + 1 :] - knots[: -degree - 1])
    spline = BSpline(knots, np.exp(diffusion.xi) * heights, degree)

    def slope(v):
        return spline(np.clip(v, -2, 2.5))

    values = np.array([-4, -2, -0.7, 0.3, 2.2, 3])
    x = [quad(slope, 0.3, v, points=UNEVEN, limit=200)[0] for v in values]
    np.testing.assert_allclose(diffusion.to_x(values), x, atol=1e-9)
    np.testing.assert_allclose(diffusion.volatility(values), 1 / slope(values))
    np.testing.assert_allclose(diffusion.from_x(x), values, atol=1e-8)


@pytest.mark.parametrize("transform", [None, "log", "logit"])
def test_drift_and_volatility_obey_itos_formula_in_the_datas_units(transform):
    diffusion = draw(make(transform=transform))
    values, step = np.array([0.05, 0.3, 0.6, 0.9]), 1e-4
    x = diffusion.to_x(values)
    below, above = diffusion.from_x(x - step), diffusion.from_x(x + step)
    slope, curve = (above - below) / (2 * step), (above - 2 * values + below) / step**2
    np.testing.assert_allclose(diffusion.volatility(values), slope, rtol=1e-6)
    np.testing.assert_allclose(diffusion.drift(values), slope * diffusion.alpha(x) + curve / 2, atol=1e-5)


@pytest.mark.parametrize("order", [0, 1, 2, 3, 4])
def test_roughness_is_the_integral_of_a_squared_derivative(order):
    model = make()
    theta = draw(model).theta
    spline = BSpline(model.potential.knots, theta, 4)
    expected = quad(lambda x: spline(x, order) ** 2, -2, 2.5, points=UNEVEN)[0]
    assert theta @ model.potential.roughness(order) @ theta == pytest.approx(expected)


def test_a_draws_curves_do_not_depend_on_the_batch_it_is_in():
    model, rng = make(), np.random.default_rng(1)
    theta, xi = rng.normal(size=(37, model.potential.size)), rng.normal(size=(37, model.lamperti.size))
    states = np.linspace(-1, 1, 25)
    singly = [model.drift(theta[i : i + 1], xi[i : i + 1], states)[0] for i in range(37)]
    np.testing.assert_array_equal(model.drift(theta, xi, states), singly)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.integers(3, 9), st.integers(1, 9), st.floats(-8, 8), st.floats(-3, 3), st.integers(0, 2**32))
def test_the_killing_rate_never_leaves_its_bounds_and_they_are_tight(degree, spans, unit, size, seed):
    rng = np.random.default_rng(seed)
    edges = np.cumsum(rng.uniform(0.05, 1, spans + 1)) * 10**unit
    model = make(degree, edges)
    diffusion = model.diffusion(
        rng.normal(size=model.potential.size) * 10**size, np.zeros(model.lamperti.size)
    )
    inside = np.linspace(edges[:-1], edges[1:], 3000).ravel()
    killing = diffusion.killing(np.r_[inside, edges[0] - 10**unit, edges[-1] * 2])
    lower, upper = diffusion.bounds
    assert lower <= killing.min() and killing.max() <= upper
    assert upper - lower <= 1.05 * np.ptp(killing)
