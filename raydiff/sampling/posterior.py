"""Everything that the chains of one run have in common."""

import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raydiff.data.series import Series
from raydiff.model.coordinates import Coordinates
from raydiff.model.measurement.protocol import Observations
from raydiff.model.part import Parameter
from raydiff.model.prior.gaussian import GaussianPrior, assemble
from raydiff.model.prior.protocol import PriorSpace
from raydiff.numerics.arrays import Floats
from raydiff.sampling.courses import Courses, NoCourses
from raydiff.sampling.pilot_fit import PilotFit
from raydiff.sampling.samplers import SAMPLERS
from raydiff.sampling.settings import Settings
from raydiff.sampling.skeleton.intervals import Intervals, SkeletonBackend
from raydiff.sampling.skeleton.layout import IntervalBlocks
from raydiff.sampling.state import STATISTICS
from raydiff.sampling.target import Target

FEWEST_DRAWS, MOST_DRAWS = 400, 20_000
# The work allowed to a chain that does not converge, in skeleton points visited: a fixed part, and
# a part for each observation.
WORK, WORK_EACH = 3e8, 3e4
CLOCK_POINT, CLOCK_EACH = 6, 2  # what a clock's update adds to the work, for a point and for an observation


class Variable(NamedTuple):
    """An array that a chain records. `dims` leaves out chain and draw."""

    group: str
    name: str
    dims: tuple[str, ...]
    dtype: str


class Posterior:
    """A series, a settled model and a prior. A stored `prior` comes with the names of its learned scales."""

    def __init__(
        self,
        series: Series,
        plan: PilotFit,
        settings: Settings,
        prior: tuple[GaussianPrior, list[str]] | None = None,
    ) -> None:
        self.series, self.plan, self.settings, self.model = series, plan, settings, plan.model
        SAMPLERS[settings.sampler].check(self.model)
        self.prior, self.penalties = prior or self._assemble_prior()

    def __getstate__(self) -> dict[str, Any]:
        """A user's part may travel only inside the model, so what refers to one is built again on arrival."""
        return {
            name: value
            for name, value in vars(self).items()
            if name not in ("coordinates", "courses", "observations", "nodes")
        }

    @cached_property
    def coordinates(self) -> Coordinates:
        return self.model.coordinates(self.series)

    @cached_property
    def nodes(self) -> Series:
        """The series at the times of the path's nodes."""
        return self.model.measurement.nodes(self.series)

    @cached_property
    def courses(self) -> NoCourses:
        if not self.model.varies:
            return NoCourses(self.model.potential.degree - 1)
        clocked = bool(self.model.clock.parameters())
        return Courses(self.model.variation(self.nodes), self.coordinates, self.layout.durations, clocked)

    @cached_property
    def layout(self) -> IntervalBlocks:
        return IntervalBlocks.of(self._retimed(self.nodes), self.model.basis, self.plan.ceiling)

    def target(self, backend: SkeletonBackend | None = None) -> Target:
        target = Target(
            self.coordinates,
            copy.copy(self.observations),  # A chain's clock replaces arrays in its own copy.
            Intervals(self.layout) if backend is None else backend,
            self.layout.durations,
            self.settings.limits(len(self.nodes)),
            self.courses,
        )
        target.steady = not (self.model.varies or self.model.clock.parameters())
        if self.plan.boost and target.steady and SAMPLERS[self.settings.sampler].FREE_CEILING:
            target.stretch(self.spans())
        return target

    def spans(self) -> Floats:
        """The durations, lengthened where that makes an interval's ceiling `plan.boost` times its α².

        Points under a ceiling U tell θ more than the whole path would, by a share of about α²/(U − G), and so
        slow the chain. That share is large in few intervals, so more points there cost little.
        """
        basis, (theta, xi) = self.model.basis, self.model.family.coefficients(self.plan.values)
        squares = basis.alpha(theta, basis.to_x(xi, self.nodes.values)) ** 2
        wanted = self.plan.boost * (squares[:-1] + squares[1:]) / 2
        return self.layout.durations * np.fmax(wanted / self.plan.ceiling, 1)

    @property
    def recorded(self) -> list[Parameter]:
        """The variables of the group `posterior`."""
        scales = [Parameter("roughness", "penalty", np.array(self.penalties))] * bool(self.penalties)
        curves = [Parameter(name, "state", self.plan.states) for name in ("drift", "volatility")]
        return [*self.model.parameters, *scales, *curves]

    @property
    def coords(self) -> dict[str, NDArray[Any]]:
        return {each.dim: each.labels for each in self.recorded if each.dim and each.labels is not None}

    @property
    def variables(self) -> tuple[Variable, ...]:
        return (
            *(
                Variable("posterior", each.name, (each.dim,) if each.dim else (), "float64")
                for each in self.recorded
            ),
            *(Variable("sample_stats", name, (), dtype) for name, dtype in STATISTICS.items()),
        )

    def draw_cap(self, mean_skeleton_size: float) -> int:
        """The most draws that a chain makes unasked. It goes by work, not time, so that runs repeat."""
        count = len(self.series)
        each = mean_skeleton_size + self.model.measurement.cost * count
        if self.model.clock.parameters():
            each += CLOCK_POINT * mean_skeleton_size + CLOCK_EACH * count
        return int(
            np.clip((WORK + WORK_EACH * count) / (each * self.settings.thin), FEWEST_DRAWS, MOST_DRAWS)
        )

    @cached_property
    def observations(self) -> Observations:
        model = self.model
        return model.measurement.observe(self._retimed(self.series), model.basis, self.layout, model.varies)

    def _retimed(self, series: Series) -> Series:
        return self.model.clock.retimed(self.plan.values, series)

    def _assemble_prior(self) -> tuple[GaussianPrior, list[str]]:
        coordinates = self.coordinates
        centre, family = coordinates.position(self.plan.values), coordinates.family
        space = PriorSpace(self.model.family, family, centre[: family.size])
        terms = [*self.model.prior.terms(space), *self.model.clock.terms(space, self.series)]
        return assemble(
            centre, [*(term.placed(0, coordinates.size) for term in terms), *coordinates.terms(centre)]
        )
