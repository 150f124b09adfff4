"""Automatic knots from a rough fit, and the coefficients that reproduce that fit on them."""

import numpy as np
from scipy.interpolate import BSpline

from raydiff.diffusion.splines import clamped
from raydiff.diffusion.transforms import Transform
from raydiff.model.model import Model
from raydiff.model.spec import ModelSpec, SplineSpec
from raydiff.numerics.arrays import Floats
from raydiff.sampling.initial_estimate import InitialEstimate

SPANS = 12
MARGIN = 0.015  # of the range of x, on each side; sup G, and so the cost, rises fast with it


def _spans(spec: SplineSpec) -> int:
    return spec.knots if isinstance(spec.knots, int) else SPANS


def _project(knots: Floats, degree: int, points: Floats, values: Floats) -> Floats:
    """The coefficients of a spline near the values, level wherever there are none."""
    unit = (knots - knots[0]) / np.ptp(knots)
    inside = np.clip((points - knots[0]) / np.ptp(knots), 0, 1)
    design = BSpline.design_matrix(inside, unit, degree).toarray()
    steps = np.diff(np.eye(design.shape[1]), axis=0)
    return np.linalg.solve(design.T @ design + 1e-2 * steps.T @ steps, design.T @ values)


def lay_out(spec: ModelSpec, transform: Transform, guess: InitialEstimate) -> tuple[Model, Floats, Floats]:
    """The model, θ and ξ. The knots of η are even in x, and those of A cover x with a margin."""
    grid, x, lamperti, potential = guess.grid, guess.x, spec.lamperti, spec.potential
    if lamperti.anchor is None:
        lamperti = lamperti.model_copy(update={"anchor": float(np.median(guess.path))})
    if not isinstance(lamperti.knots, list):
        edges = np.interp(np.linspace(0, x[-1], _spans(lamperti) + 1), x, grid)
        edges[[0, -1]] += 1e-3 * (edges[[0, -1]] - edges[[1, -2]])
        lamperti = lamperti.model_copy(update={"knots": clamped(edges, lamperti.degree).tolist()})
    spec = ModelSpec(potential=potential, lamperti=lamperti)
    provisional = potential.model_copy(update={"knots": clamped([0, 1], potential.degree).tolist()})
    basis = Model.from_spec(spec.model_copy(update={"potential": provisional})).lamperti
    xi = _project(basis.knots, basis.degree, grid, np.log(guess.slope * basis.width)) - np.log(basis.heights)

    x = np.exp(xi) @ basis.design(grid)
    if not isinstance(potential.knots, list):
        margins = np.clip(guess.doubt, MARGIN * np.ptp(x), np.ptp(x) / 2)
        edges = np.linspace(x[0] - margins[0], x[-1] + margins[1], _spans(potential) + 1)
        potential = potential.model_copy(update={"knots": clamped(edges, potential.degree).tolist()})
    model = Model.from_spec(spec.model_copy(update={"potential": potential}), transform)
    knots, degree = model.potential.knots, model.potential.degree
    alpha = _project(knots[1:-1], degree - 1, x, guess.alpha)
    theta = np.r_[0, np.cumsum(alpha * (knots[degree + 1 : -1] - knots[1 : -degree - 1]) / degree)]
    return model, theta - (theta[0] + theta[-1]) / 2, xi
