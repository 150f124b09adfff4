"""The paper's prior: fixed penalties on derivatives of A and η, and shrinkage of the edge coefficients."""

import numpy as np

from raydiff.diffusion.splines import Basis
from raydiff.errors import InputError
from raydiff.model.family.spline_coordinates import SplineCoordinates
from raydiff.model.prior.gaussian import Term
from raydiff.model.spec import ModelSpec, SplineSpec
from raydiff.numerics.arrays import Floats


def shrinkage(spec: SplineSpec, size: int) -> Floats:
    """The diagonal of P."""
    given = spec.shrinkage or []
    if 2 * len(given) > size + 1:
        raise InputError(
            f"shrinkage lists {len(given)} values, but the spline has only {size} coefficients, and each "
            f"value serves both ends. List at most {(size + 1) // 2}, or use more knots."
        )
    diagonal = np.zeros(size)
    diagonal[: len(given)], diagonal[size - len(given) :] = given, given[::-1]
    return diagonal


def precision(spec: SplineSpec, basis: Basis) -> Floats:
    """P + Σ λₖ ∫ (k-th derivative)²."""
    penalties = (
        strength * basis.roughness(order) for order, strength in sorted((spec.penalty or {}).items())
    )
    return sum(penalties, np.diag(shrinkage(spec, basis.size)))


def paper_term(spec: ModelSpec, coordinates: SplineCoordinates, centre: Floats) -> Term:
    """The fixed penalties of a model file. It is flat where there are none."""
    basis, whole = coordinates.basis, np.zeros((coordinates.size,) * 2)
    on_theta = precision(spec.potential, basis.potential)
    whole[coordinates.potential, coordinates.potential] = (
        coordinates.to_theta @ on_theta @ coordinates.to_theta.T
    )
    if coordinates.linear:
        whole[coordinates.lamperti, coordinates.lamperti] = precision(spec.lamperti, basis.lamperti)
    return Term(whole, -whole @ centre)
