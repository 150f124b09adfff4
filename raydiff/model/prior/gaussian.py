"""A prior that is Gaussian in the sampler's coordinates, given some scales that are learned."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raydiff.numerics.arrays import Floats

SCALE_RANGE = 1e3  # a learned scale stays within this factor of its half-Cauchy prior's own


class Term(NamedTuple):
    """A factor exp(−½ (q − mean)ᵀ precision (q − mean) / s²) on the position q, given by its slope.

    `gradient` is the gradient of its logarithm at the prior's centre, for s = 1. A term with a `name` has
    s learned, under a half-Cauchy prior of scale 1. For the others s is 1.
    """

    precision: Floats
    gradient: Floats
    name: str | None = None

    @classmethod
    def shrinking(cls, jacobian: Floats, value: Floats, name: str | None = None) -> "Term":
        """Standard normal residuals, which have this value and Jacobian at the centre."""
        return cls(jacobian.T @ jacobian, -jacobian.T @ value, name)

    def placed(self, start: int, size: int) -> "Term":
        """As a term on `size` coordinates, among which its own begin at `start`."""
        room = (start, size - start - len(self.gradient))
        return Term(np.pad(self.precision, room), np.pad(self.gradient, room), self.name)


class GaussianPrior(NamedTuple):
    """The normalised product of the terms.

    Each matrix is a precision, with its gradient in the next column and then zeros, as the kernels read it.
    Working relative to `centre` keeps the arithmetic accurate when a scale is small. `proper` is `fixed`
    with any flat directions made proper, which changes the normaliser by a constant alone. A learned scale
    stays within a factor `scale_range` of 1.
    """

    centre: Floats
    fixed: Floats
    proper: Floats
    learned: Floats
    scale_range: float


def bordered(precision: Floats, gradient: Floats) -> Floats:
    return np.column_stack([precision, gradient, np.zeros((len(gradient), 8))])


def assemble(centre: Floats, terms: Sequence[Term]) -> tuple[GaussianPrior, list[str]]:
    """The prior, and the names of its learned scales."""
    nothing = bordered(np.zeros((len(centre),) * 2), np.zeros(len(centre)))
    fixed = sum((bordered(term.precision, term.gradient) for term in terms if term.name is None), nothing)
    named = [term for term in terms if term.name is not None]
    learned = np.array([bordered(term.precision, term.gradient) for term in named]).reshape(
        -1, *nothing.shape
    )
    untouched = np.einsum("kii->i", learned[:, :, : len(centre)]) == 0
    proper = fixed + bordered(np.diag(untouched * (1 + fixed.diagonal())), np.zeros(len(centre)))
    return GaussianPrior(centre, fixed, proper, learned, SCALE_RANGE), [str(term.name) for term in named]


def continued(prior: GaussianPrior, kept: int, centre: Floats) -> GaussianPrior:
    """The prior of the first `kept` coordinates, then of standard normal ones, taken about `centre`.

    The coordinates left out must be independent of those kept.
    """
    size, zeros = len(prior.centre), np.zeros(kept)
    extra = bordered(np.diag(np.r_[zeros, np.ones(len(centre))]), np.r_[zeros, -centre])

    def cut(matrix: Floats) -> Floats:
        room = (0, len(centre))
        return bordered(np.pad(matrix[:kept, :kept], room), np.pad(matrix[:kept, size], room))

    learned = np.array([cut(matrix) for matrix in prior.learned]).reshape(-1, *extra.shape)
    fixed, proper = cut(prior.fixed) + extra, cut(prior.proper) + extra
    return GaussianPrior(np.r_[prior.centre[:kept], centre], fixed, proper, learned, prior.scale_range)
