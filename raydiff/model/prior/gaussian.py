"""A prior that is Gaussian in the sampler's coordinates, given some scales that are learned."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raydiff.numerics.arrays import Floats

SCALE_RANGE = 1e3  # a learned scale stays within this factor of its half-Cauchy prior's own
SPIKE = 0.004  # the scale at which a penalty as good as holds exactly


class Term(NamedTuple):
    """A factor exp(−½ (q − mean)ᵀ precision (q − mean) / s²) on the position q, given by its slope.

    `gradient` is the gradient of its logarithm at the prior's centre, for s = 1. A term with a `name` has
    s learned, under a half-Cauchy prior of scale 1 or, with probability `spike`, of scale `SPIKE`. For the
    others s is 1.
    """

    precision: Floats
    gradient: Floats
    name: str | None = None
    spike: float = 0.0

    @classmethod
    def shrinking(
        cls, jacobian: Floats, value: Floats, name: str | None = None, spike: float = 0.0
    ) -> "Term":
        """Standard normal residuals, which have this value and Jacobian at the centre."""
        return cls(jacobian.T @ jacobian, -jacobian.T @ value, name, spike)

    def placed(self, start: int, size: int) -> "Term":
        """As a term on `size` coordinates, among which its own begin at `start`."""
        room = (start, size - start - len(self.gradient))
        return self._replace(precision=np.pad(self.precision, room), gradient=np.pad(self.gradient, room))


class GaussianPrior(NamedTuple):
    """The normalised product of the terms.

    Each matrix is a precision, with its gradient in the next column and then zeros, as the kernels read it.
    Working relative to `centre` keeps the arithmetic accurate when a scale is small. `proper` is `fixed`
    with any flat directions made proper, which changes the normaliser by a constant alone. A learned scale
    stays within a factor `scale_range` of 1, and `spikes` has each one's `Term.spike`.
    """

    centre: Floats
    fixed: Floats
    proper: Floats
    learned: Floats
    scale_range: float
    spikes: Floats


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
    spikes, names = np.array([term.spike for term in named], float), [str(term.name) for term in named]
    return GaussianPrior(centre, fixed, proper, learned, SCALE_RANGE, spikes), names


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
    return prior._replace(
        centre=np.r_[prior.centre[:kept], centre], fixed=fixed, proper=proper, learned=learned
    )
