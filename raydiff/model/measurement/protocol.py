"""The part that says how the observations relate to the path."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Protocol

from raydiff.data.series import Series
from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.transforms import Transform
from raydiff.model.blocks import Block
from raydiff.model.part import Part, Values
from raydiff.numerics.arrays import Floats, Integers


class Placed(Protocol):
    """Each observation's row in the table of η, its distance along that row, and the time to the next."""

    @property
    def rows(self) -> Integers: ...

    @property
    def distances(self) -> Floats: ...

    @property
    def durations(self) -> Floats: ...


class Observed(NamedTuple):
    """A measurement's share of the log density, its gradient on the table of η, and any latent values."""

    log_density: float = 0.0
    table_gradient: Floats | None = None
    latent_values: Floats | None = None


class Observations(Protocol):
    """One series under one measurement, as the sampler evaluates it.

    A node is the path's value at an observation, on the scale x = η(v). `exact` holds the arrays for nodes
    that follow from the data alone. Any others are latent, and have `latent` coordinates in all. On a circle,
    `shifts` is added to the nodes, and holds the whole turns made before each.
    """

    latent: int
    exact: Any
    shifts: Floats

    def place(self, lamperti: Floats, position: Floats) -> tuple[Floats | None, Any]:
        """The latent nodes, if any, and work to keep. `position` is the part's block and what follows."""

    def log_density(self, work: Any, node_gradients: Floats | None, gradient: Floats) -> Observed:
        """Also writes the gradient in `position` into `gradient`, given that of the rest on the nodes."""

    def holding(self, lamperti: Floats, position: Floats, nodes: Floats) -> Floats:
        """The reverse of `place`: `position`, with the latent coordinates that give these nodes."""

    def retime(self, durations: Floats) -> float:
        """Take other durations. Returns the terms that depend on them alone, which are otherwise left out."""


class Smoothed(NamedTuple):
    """A first guess of the true path after any transform, its volatility if known, and parameters."""

    path: Floats
    volatility: float | None
    values: Values


class Measurement(Part, ABC):
    """`cost` is the work for each observation in an iteration, counted in skeleton points.

    An observation is made of the path at this many `points`. Even without error, the state then depends on
    as many earlier observations as its `memory`.
    """

    role = "measurement"
    cost = points = 1
    memory = 0
    hides_the_path = True

    def block(self, series: Series) -> Block:
        return Block()

    def noise(self, values: Values) -> float:
        """The standard deviation that the filter and simulation add to any stated errors."""
        return 0.0

    def nodes(self, series: Series) -> Series:
        """The series at the times of the path's nodes. Each has the value of its observation."""
        return series

    def tallied(self, latent_values: Floats) -> Floats | None:
        """What each observation would have been without error, if it has one."""
        return latent_values

    def between_observations(self, along: Floats) -> Floats:
        """The means, from each observation to the next, of numbers that belong to the nodes' intervals."""
        return along

    @abstractmethod
    def smoothed(self, series: Series, transform: Transform) -> Smoothed: ...

    @abstractmethod
    def observe(self, series: Series, basis: SplineBasis, placed: Placed, varying: bool) -> Observations:
        """`placed` is of the nodes. In a `varying` model, the kernels need every node to be given."""
