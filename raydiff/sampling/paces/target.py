"""The joint density of parameters and skeleton with the clock's levels summed out, and the true values held.

A position is the family's coordinates, the drivers', and then the clock's.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from raydiff.model.clock.levels import SPELLS, Gaps, LevelTables
from raydiff.model.coordinates import Coordinates
from raydiff.model.measurement import held_values
from raydiff.model.measurement.exact_density import ExactTerms
from raydiff.numerics.arrays import Floats, Integers
from raydiff.sampling.paces.rooms import Rooms
from raydiff.sampling.paces.share import PacedProbe
from raydiff.sampling.paces.weights import Rates
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.skeleton.bridges import Imputation
from raydiff.sampling.skeleton.intervals import SkeletonBackend
from raydiff.sampling.skeleton.limits import check_limits
from raydiff.sampling.skeleton.probes import Probe
from raydiff.sampling.target import Evaluation, Target

NUDGE = 1e-5  # of the clock's coordinates, for the tables' Jacobian


class _Unobserved:
    """In place of a measurement, whose terms are here part of the sum over levels."""

    def __init__(self, posterior: Posterior) -> None:
        self.exact = ExactTerms.of(posterior.layout, posterior.model.lamperti, np.zeros(0))


class PacedTarget(Target):
    headroom = 8.0

    def __init__(self, posterior: Posterior, backend: SkeletonBackend) -> None:
        series, self._clock, self._basis = posterior.nodes, posterior.model.clock, posterior.model.basis
        self._block, self.gaps, self._values = self._clock.block(), posterior.layout.durations, series.values
        unobserved: Any = _Unobserved(posterior)
        coordinates = Coordinates(posterior.coordinates.family, posterior.coordinates.drivers, self._block)
        limits = posterior.settings.limits(len(series), self.headroom)
        super().__init__(coordinates, unobserved, backend, self.gaps, limits, posterior.courses)
        law = self._law(np.zeros(self._block.size))
        self._classes, self.grid = Gaps.of(series, law.usual), law.grid
        self._shares, self._usual = (
            backend.shares(),
            self._clock.read(posterior.plan.values, np.ones(1)).item(),
        )
        self._timed = np.count_nonzero(self.gaps)
        self._each("lay_out", self._classes.moves, self._classes.bursts)

    def hold(self, values: Floats, shifts: Floats) -> None:
        """`shifts` are those of the observations, and a true value may lie in the next turn."""
        self._held, self._shifts = held_values.HeldValues.of(values, self.gaps, self._basis), shifts
        if (transform := self._basis.transform).period:
            crossed = values - transform.forward(values) - self._values + transform.forward(self._values)
            self._shifts = shifts + self._basis.turn * np.rint(crossed / transform.period)

    def nodes(self, position: Floats) -> Floats:
        return held_values.place(self._held, self.tabulate(position)[1]) + self._shifts

    @np.errstate(over="ignore")
    def base(self, own: Floats) -> float:
        """The clock's base pace."""
        return self._clock.read(self._block.values(own), np.ones(1)).item()

    def speed(self, own: Floats) -> float:
        """That over the pilot fit's, which `gaps` and the rooms have."""
        return self.base(own) / self._usual

    def bounds(self, position: Floats, tolerance: float = 1e-3) -> tuple[float, float, int, float]:
        lower, upper, row, fraction = super().bounds(position, tolerance)
        faster = max(self.speed(position[self.coordinates.dynamics :]), 1.0)
        return faster * lower, faster * upper, row, fraction

    def pace(self, own: Floats, levels: Integers, usual: Floats, uniforms: Floats) -> None:
        """Make the skeletons those of intervals at these levels, in rooms that are drawn afresh."""
        highest = np.where(self.courses.least_spans > 0, usual[1].clip(min=0), usual[1])
        rooms = Rooms.drawn(self.grid, self.gaps, np.array([usual[0], highest]), levels, uniforms)
        self._each("furnish", *rooms)
        spans = self.gaps * rooms.paces
        self.backend.retime(self.gaps * self.grid.paces[levels] * self.speed(own), spans)
        self.duration = float(spans.sum())

    def evaluate(
        self, positions: Sequence[Floats], ceiling: float, imputation: Imputation | None = None
    ) -> list[Evaluation]:
        return [self._evaluate(each, ceiling, None if k else imputation) for k, each in enumerate(positions)]

    def guide(self, position: Floats, ceiling: float) -> Evaluation:
        return self._evaluate(position, ceiling, None, True)

    def draw(self, position: Floats, ceiling: float, uniforms: Floats) -> Integers:
        """Each interval's spell and level, given the position and the skeletons."""
        self._forward(self._family.to_splines(position[: self._family.size]), position, ceiling, None, False)
        later, found = np.ones((2, SPELLS)), []
        for layout, call in reversed(self._shares):
            later, drawn = call("draw", later, uniforms[layout.intervals])()
            found.append(drawn)
        return np.concatenate(found[::-1])

    @np.errstate(all="ignore")  # A proposal that overflows is rejected.
    def _evaluate(
        self, position: Floats, ceiling: float, imputation: Imputation | None, guiding: bool = False
    ) -> Evaluation:
        own, rest = self._family.size, self.coordinates.dynamics
        splines, chain_rule = self._family.linearised(position[:own])
        self.evaluations += 1
        lamperti, tables, made = self._forward(splines, position, ceiling, imputation, guiding)
        later, on_tables = np.ones((2, SPELLS)), LevelTables(*map(np.zeros_like, tables))
        for _, call in reversed(self._shares):
            later, on_tables = call("backward", later, on_tables)()
        sums, on_nodes, on_course = map(np.concatenate, zip(*self._each("differentiate"), strict=True))
        jacobian, on_table = held_values.pull(self._held, lamperti, on_nodes)
        value, on_speed, on_splines = self._total(splines, lamperti, sums, on_table)
        law, log_speed, on_clock = self._law(position[rest:]), np.log(self.speed(position[rest:])), []
        for nudged in position[rest:] + NUDGE * np.eye(self._block.size):
            changed = self._law(nudged).tables(self._classes, (law, tables))
            rises = (np.vdot(new - old, on) for new, old, on in zip(changed, tables, on_tables, strict=True))
            rise = (on_speed - self._timed / 2) * (np.log(self.speed(nudged)) - log_speed)
            on_clock.append((sum(rises) + rise) / NUDGE)
        gradient = np.r_[chain_rule(on_splines), np.zeros(rest - own), on_clock]
        self.courses.pull_back(made, on_course, gradient)
        return Evaluation(position, value + jacobian - self._timed / 2 * log_speed, gradient, 0.0)

    def _forward(
        self, splines: Floats, position: Floats, ceiling: float, imputation: Imputation | None, guiding: bool
    ) -> tuple[Floats, LevelTables, Any]:
        (pieces, lamperti), (course, made) = self._tabulate(splines), self.courses.at(position)
        own = position[self.coordinates.dynamics :]
        tables, rates = self._law(own).tables(self._classes), Rates(ceiling, self.speed(own), self.grid)
        path = Probe(pieces, lamperti[:0], held_values.place(self._held, lamperti) + self._shifts, course)
        waits = [
            call("weigh", PacedProbe(path.share(layout), rates, tables, imputation, guiding))
            for layout, call in self._shares
        ]
        points, work = np.sum([wait() for wait in waits], axis=0)
        if imputation is not None:
            check_limits(points, work, imputation)
            self.points = int(points)
        filtered = np.full(SPELLS, 1 / SPELLS)
        for _, call in self._shares:
            filtered = call("forward", filtered)()
        return lamperti, tables, made

    def _each(self, method: str, *arrays: Any) -> list[Any]:
        waits = [
            call(method, *(array[layout.intervals] for array in arrays)) for layout, call in self._shares
        ]
        return [wait() for wait in waits]

    @np.errstate(over="ignore")  # Such a proposal is rejected.
    def _law(self, position: Floats) -> Any:
        return self._clock.law(self._block.values(position))
