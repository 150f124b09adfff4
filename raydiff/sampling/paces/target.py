"""The joint density of parameters and skeleton with the clock's levels summed out, and the true values held.

A position is the family's coordinates, the drivers', and then the clock's.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from raydiff.model.clock.levels import PACES, SPELLS, Gaps, LevelTables
from raydiff.model.coordinates import Coordinates
from raydiff.model.measurement import held_values
from raydiff.model.measurement.exact_density import ExactTerms
from raydiff.numerics.arrays import Floats, Integers
from raydiff.sampling.paces.share import PacedProbe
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
    def __init__(self, posterior: Posterior, backend: SkeletonBackend) -> None:
        series, self._clock, self._basis = posterior.nodes, posterior.model.clock, posterior.model.basis
        self._block, self.gaps, self._values = self._clock.block(), posterior.layout.durations, series.values
        unobserved: Any = _Unobserved(posterior)
        coordinates = Coordinates(posterior.coordinates.family, posterior.coordinates.drivers, self._block)
        limits = posterior.settings.limits(len(series))
        super().__init__(coordinates, unobserved, backend, self.gaps, limits, posterior.courses)
        self._classes = Gaps.of(series, self._law(np.zeros(self._block.size)).usual)
        self._shares = backend.shares()
        self._each("lay_out", self._classes.moves, self._classes.bursts)

    def hold(self, values: Floats, shifts: Floats) -> None:
        """`shifts` are those of the observations, and a true value may lie in the next turn."""
        self._held, self._shifts = held_values.HeldValues.of(values, self.gaps, self._basis), shifts
        if (transform := self._basis.transform).period:
            crossed = values - transform.forward(values) - self._values + transform.forward(self._values)
            self._shifts = shifts + self._basis.turn * np.rint(crossed / transform.period)

    def nodes(self, position: Floats) -> Floats:
        return held_values.place(self._held, self.tabulate(position)[1]) + self._shifts

    def furnish(self, rooms: Floats) -> None:
        """Give each interval room up to the pace exp(`rooms`). It takes effect with the next `pace`."""
        rooms = np.where(self.courses.least_spans > 0, rooms.clip(min=0), rooms)
        self._least_spans = self.gaps * np.exp(rooms)
        self._each("furnish", self.gaps, rooms)

    def pace(self, levels: Integers) -> None:
        """Make the skeletons those of intervals at these levels."""
        durations = self.gaps * PACES[levels]
        spans = np.maximum(durations, self._least_spans)
        self.backend.retime(durations, spans)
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

    def _evaluate(
        self, position: Floats, ceiling: float, imputation: Imputation | None, guiding: bool = False
    ) -> Evaluation:
        own, rest = self._family.size, self.coordinates.dynamics
        splines, chain_rule = self._family.linearised(position[:own])
        lamperti, tables, made = self._forward(splines, position, ceiling, imputation, guiding)
        later, on_tables = np.ones((2, SPELLS)), LevelTables(*map(np.zeros_like, tables))
        for _, call in reversed(self._shares):
            later, on_tables = call("backward", later, on_tables)()
        sums, on_nodes, on_course = map(np.concatenate, zip(*self._each("differentiate"), strict=True))
        jacobian, on_table = held_values.pull(self._held, lamperti, on_nodes)
        value, _, on_splines = self._total(splines, lamperti, sums, on_table)
        on_clock = [
            sum(np.sum((new - old) * on) for new, old, on in zip(nudged, tables, on_tables, strict=True))
            / NUDGE
            for nudged in map(self._level_tables, position[rest:] + NUDGE * np.eye(self._block.size))
        ]
        gradient = np.r_[chain_rule(on_splines), np.zeros(rest - own), on_clock]
        self.courses.pull_back(made, on_course, gradient)
        return Evaluation(position, value + jacobian, gradient, 0.0)

    def _forward(
        self, splines: Floats, position: Floats, ceiling: float, imputation: Imputation | None, guiding: bool
    ) -> tuple[Floats, LevelTables, Any]:
        (pieces, lamperti), (course, made) = self._tabulate(splines), self.courses.at(position)
        tables = self._level_tables(position[self.coordinates.dynamics :])
        path = Probe(pieces, lamperti[:0], held_values.place(self._held, lamperti) + self._shifts, course)
        waits = [
            call("weigh", PacedProbe(path.share(layout), ceiling, tables, imputation, guiding))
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

    def _level_tables(self, position: Floats) -> LevelTables:
        return self._law(position).tables(self._classes)
