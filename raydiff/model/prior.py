"""A prior that is Gaussian in the sampler's coordinates, given some scales that are learned."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raydiff.numerics.arrays import Floats

SCALE_RANGE = 1e3  # a learned scale stays within this factor of its half-Cauchy prior's own


class Term(NamedTuple):
    """A factor exp(−½ (q − mean)ᵀ precision (q − mean) / s²) on the position q, given by its slope.

    `pull` is the gradient of its logarithm at the prior's centre, for s = 1. A term with a `name` has
    s learned, under a half-Cauchy prior of scale 1. For the others s is 1.
    """

    precision: Floats
    pull: Floats
    name: str | None = None

    @classmethod
    def shrinking(cls, jacobian: Floats, value: Floats, name: str | None = None) -> "Term":
        """Standard normal residuals, which have this value and Jacobian at the centre."""
        return cls(jacobian.T @ jacobian, -jacobian.T @ value, name)


class Prior(NamedTuple):
    """The normalised product of the terms.

    Each matrix is a precision, with its pull in the next column and then zeros, as the kernels read it.
    Working relative to `centre` keeps the arithmetic accurate when a scale is small. `proper` is `fixed`
    with any flat directions made proper, which changes the normaliser by a constant alone.
    """

    centre: Floats
    fixed: Floats
    proper: Floats
    learned: Floats


def bordered(precision: Floats, pull: Floats) -> Floats:
    return np.column_stack([precision, pull, np.zeros((len(pull), 8))])


def assemble(centre: Floats, terms: Sequence[Term]) -> tuple[Prior, list[str]]:
    """The prior, and the names of its learned scales."""
    nothing = bordered(np.zeros((len(centre),) * 2), np.zeros(len(centre)))
    fixed = sum((bordered(term.precision, term.pull) for term in terms if term.name is None), nothing)
    named = [term for term in terms if term.name is not None]
    learned = np.array([bordered(term.precision, term.pull) for term in named]).reshape(-1, *nothing.shape)
    untouched = np.einsum("kii->i", learned[:, :, : len(centre)]) == 0
    proper = fixed + bordered(np.diag(untouched * (1 + fixed.diagonal())), np.zeros(len(centre)))
    return Prior(centre, fixed, proper, learned), [str(term.name) for term in named]
