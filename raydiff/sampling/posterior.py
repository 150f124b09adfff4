"""Everything that the chains of one run have in common."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raydiff.data.series import Series
from raydiff.errors import InputError
from raydiff.model.coordinates import Coordinates
from raydiff.model.default_prior import default_terms
from raydiff.model.paper_prior import paper_terms
from raydiff.model.prior import assemble
from raydiff.sampling.noise import NoisyValues
from raydiff.sampling.observations import Exact
from raydiff.sampling.pilot_fit import PilotFit
from raydiff.sampling.settings import Settings
from raydiff.sampling.skeleton.intervals import Intervals, SkeletonBackend
from raydiff.sampling.skeleton.layout import IntervalBlocks
from raydiff.sampling.state import STATISTICS
from raydiff.sampling.target import Target

FEWEST_DRAWS, MOST_DRAWS = 400, 20_000
# The work allowed to a chain that does not converge, in skeleton points visited: a fixed part, and
# a part for each observation.
WORK, WORK_EACH = 3e8, 3e4


class Variable(NamedTuple):
    """An array that a chain records. `dims` leaves out chain and draw."""

    group: str
    name: str
    dims: tuple[str, ...]
    dtype: str


class Posterior:
    def __init__(self, series: Series, plan: PilotFit, settings: Settings) -> None:
        self.series, self.plan, self.settings = series, plan, settings
        self.noisy = plan.noise or series.errors is not None
        if self.noisy and settings.sampler == "mala":
            raise InputError(
                "--sampler mala is the paper's algorithm, which has no measurement error. "
                "Use --sampler hmc with --error or --noise."
            )
        self.coordinates = coordinates = Coordinates(plan.model, float(series.values.std()) * plan.noise)
        centre = coordinates.position(plan.theta, plan.xi, plan.tau)
        terms = paper_terms(coordinates, centre) + default_terms(coordinates, centre)
        self.prior, self.penalties = assemble(centre, terms)

    @cached_property
    def layout(self) -> IntervalBlocks:
        return IntervalBlocks.of(self.series, self.plan.model, self.plan.ceiling)

    @cached_property
    def _exact(self) -> Exact:
        return Exact.of(self.layout, self.plan.model.lamperti, self.noisy)

    def target(self, backend: SkeletonBackend | None = None) -> Target:
        return Target(
            self.coordinates,
            Intervals(self.layout) if backend is None else backend,
            float(self.layout.durations.sum()),
            self.settings.limits(len(self.series)),
            self._exact,
            NoisyValues(self.series, self.layout, self.coordinates) if self.noisy else None,
        )

    @property
    def coords(self) -> dict[str, NDArray[Any]]:
        model = self.plan.model
        return {
            "potential_basis": np.arange(model.potential.size),
            "lamperti_basis": np.arange(model.lamperti.size),
            **({"penalty": np.array(self.penalties)} if self.penalties else {}),
            "state": self.plan.states,
        }

    @property
    def variables(self) -> tuple[Variable, ...]:
        dims: dict[str, tuple[str, ...]] = {"theta": ("potential_basis",), "xi": ("lamperti_basis",)}
        dims |= {"roughness": ("penalty",)} if self.penalties else {}
        dims |= {"noise": ()} if self.plan.noise else {}
        dims |= {"drift": ("state",), "volatility": ("state",)}
        return (
            *(Variable("posterior", name, shape, "float64") for name, shape in dims.items()),
            *(Variable("sample_stats", name, (), dtype) for name, dtype in STATISTICS.items()),
        )

    def draw_cap(self, mean_skeleton_size: float) -> int:
        """The most draws that a chain makes unasked. It goes by work, not time, so that runs repeat."""
        count = len(self.series)
        each = (mean_skeleton_size + (5 if self.noisy else 1) * count) * self.settings.thin
        return int(np.clip((WORK + WORK_EACH * count) / each, FEWEST_DRAWS, MOST_DRAWS))
