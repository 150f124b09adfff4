"""Automatic knots from a rough fit, and the coefficients that reproduce that fit on them."""

import numpy as np
from scipy.interpolate import BSpline

from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.splines import Lamperti, Potential, clamped
from raydiff.diffusion.transforms import Transform
from raydiff.errors import InputError
from raydiff.model.estimate import InitialEstimate
from raydiff.model.family.spacing import EVEN_SPANS, LAMPERTI, POTENTIAL, relaxations, steps
from raydiff.model.spec import LampertiSpec, ModelSpec, PotentialSpec, SplineSpec
from raydiff.numerics.arrays import Floats

MARGIN = 0.015  # of the range of x, on each side; sup G, and so the cost, rises fast with it


def basis_of(spec: ModelSpec, transform: Transform) -> SplineBasis:
    potential, lamperti = spec.potential, spec.lamperti
    if (
        not (isinstance(potential.knots, list) and isinstance(lamperti.knots, list))
        or lamperti.anchor is None
    ):
        raise InputError(
            "Coefficients mean nothing without their knots. Give the full knot vectors of [potential] "
            "and [lamperti], and the anchor."
        )
    return SplineBasis(
        Potential(np.array(potential.knots), potential.degree),
        Lamperti(np.array(lamperti.knots), lamperti.degree, lamperti.anchor),
        transform,
    )


def spec_of(basis: SplineBasis) -> ModelSpec:
    potential, lamperti = basis.potential, basis.lamperti
    return ModelSpec(
        potential=PotentialSpec(degree=potential.degree, knots=potential.knots.tolist()),
        lamperti=LampertiSpec(degree=lamperti.degree, knots=lamperti.knots.tolist(), anchor=lamperti.anchor),
    )


def _edges(spec: SplineSpec, low: float, high: float, estimate: InitialEstimate, even: bool) -> Floats:
    """On the scale of `estimate.x`. A user's fixed penalty was chosen for even knots, in a fixed number."""
    spacing, information = (
        (POTENTIAL, relaxations(estimate)) if isinstance(spec, PotentialSpec) else (LAMPERTI, steps(estimate))
    )
    spans = spec.knots if isinstance(spec.knots, int) else None
    if spec.penalty is not None:
        return np.linspace(low, high, (spans or EVEN_SPANS) + 1)
    if even:
        return np.linspace(low, high, (spans or round(EVEN_SPANS * spacing.growth(information))) + 1)
    return spacing.edges(low, high, estimate, information, spans)


def _project(knots: Floats, degree: int, points: Floats, values: Floats) -> Floats:
    """The coefficients of a spline near the values, level wherever there are none."""
    unit = (knots - knots[0]) / np.ptp(knots)
    inside = np.clip((points - knots[0]) / np.ptp(knots), 0, 1)
    design = BSpline.design_matrix(inside, unit, degree).toarray()
    steps = np.diff(np.eye(design.shape[1]), axis=0)
    return np.linalg.solve(design.T @ design + 1e-2 * steps.T @ steps, design.T @ values)


def lay_out(
    spec: ModelSpec,
    transform: Transform,
    estimate: InitialEstimate,
    anchored: float = 0.5,
    even: bool = False,
) -> tuple[ModelSpec, Floats, Floats]:
    """The spec with its knots, θ and ξ. Those of A cover x with a margin, and may be asked to be `even`."""
    grid, x, lamperti, potential = estimate.grid, estimate.x, spec.lamperti, spec.potential
    if lamperti.anchor is None:
        anchor = np.quantile(estimate.path, anchored, method="midpoint")
        lamperti = lamperti.model_copy(update={"anchor": float(anchor)})
    if not isinstance(lamperti.knots, list):
        edges = np.interp(_edges(lamperti, 0, x[-1], estimate, False), x, grid)
        edges[[0, -1]] += 1e-3 * (edges[[0, -1]] - edges[[1, -2]])
        lamperti = lamperti.model_copy(update={"knots": clamped(edges, lamperti.degree).tolist()})
    spec = ModelSpec(potential=potential, lamperti=lamperti)
    provisional = potential.model_copy(update={"knots": clamped([0, 1], potential.degree).tolist()})
    basis = basis_of(spec.model_copy(update={"potential": provisional}), transform).lamperti
    xi = _project(basis.knots, basis.degree, grid, np.log(estimate.slope * basis.width)) - np.log(
        basis.heights
    )

    x = np.exp(xi) @ basis.design(grid)
    estimate = estimate._replace(slope=np.exp(xi) @ basis.design(grid, 1))
    if not isinstance(potential.knots, list):
        margins = np.clip(estimate.doubt, MARGIN * np.ptp(x), np.ptp(x) / 2)
        edges = x[0] + _edges(potential, -margins[0], np.ptp(x) + margins[1], estimate, even)
        potential = potential.model_copy(update={"knots": clamped(edges, potential.degree).tolist()})
    knots, degree = np.array(potential.knots), potential.degree
    alpha = _project(knots[1:-1], degree - 1, x, estimate.alpha)
    theta = np.r_[0, np.cumsum(alpha * (knots[degree + 1 : -1] - knots[1 : -degree - 1]) / degree)]
    return spec.model_copy(update={"potential": potential}), theta - (theta[0] + theta[-1]) / 2, xi
