"""The joint density of parameters and skeleton with the clock's levels summed out, and the true values held.

A position is the family's coordinates, then the clock's.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from raydiff.model.clock.levels import PACES, SPELLS, Gaps, LevelTables
from raydiff.model.coordinates import Coordinates
from raydiff.model.measurement.exact_density import ExactTerms
from raydiff.numerics.arrays import Floats, Integers
from raydiff.sampling.paces import held_values
from raydiff.sampling.paces.share import PacedProbe
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.skeleton.bridges import Imputation
from raydiff.sampling.skeleton.intervals import SkeletonBackend
from raydiff.sampling.skeleton.limits import check_limits
from raydiff.sampling.target import Evaluation, Target

NUDGE = 1e-5  # of the clock's coordinates, for the tables' Jacobian


class _Unobserved:
    """In place of a measurement, whose terms are here part of the sum over levels."""

    def __init__(self, posterior: Posterior) -> None:
        self.exact = ExactTerms.of(posterior.layout, posterior.model.lamperti, np.zeros(0))


class PacedTarget(Target):
    def __init__(self, posterior: Posterior, backend: SkeletonBackend) -> None:
        series, self._clock, self._basis = posterior.series, posterior.model.clock, posterior.model.basis
        self._block, self.gaps = self._clock.block(), posterior.layout.durations
        unobserved: Any = _Unobserved(posterior)
        coordinates = Coordinates(posterior.coordinates.family, self._block)
        super().__init__(coordinates, unobserved, backend, 0.0, posterior.settings.limits(len(series)))
        self._classes = Gaps.of(series, self._law(np.zeros(self._block.size)).usual)
        self._shares = backend.shares()
        self._each("lay_out", self._classes.moves, self._classes.bursts)

    def hold(self, values: Floats) -> None:
        self._held = held_values.HeldValues.of(values, self.gaps, self._basis)

    def nodes(self, position: Floats) -> Floats:
        return held_values.place(self._held, self.tabulate(position[: self._family.size])[1])

    def furnish(self, rooms: Floats) -> None:
        """Give each interval room up to the pace exp(`rooms`). It takes effect with the next `pace`."""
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
        own = self._family.size
        splines, chain_rule = self._family.linearised(position[:own])
        lamperti, tables = self._forward(splines, position, ceiling, imputation, guiding)
        later, on_tables = np.ones((2, SPELLS)), LevelTables(*map(np.zeros_like, tables))
        for _, call in reversed(self._shares):
            later, on_tables = call("backward", later, on_tables)()
        sums, on_nodes = map(np.concatenate, zip(*self._each("differentiate"), strict=True))
        jacobian, on_table = held_values.pull(self._held, lamperti, on_nodes)
        value, _, on_splines = self._total(splines, lamperti, sums, on_table)
        on_clock = [
            sum(np.sum((new - old) * on) for new, old, on in zip(nudged, tables, on_tables, strict=True))
            / NUDGE
            for nudged in map(self._level_tables, position[own:] + NUDGE * np.eye(self._block.size))
        ]
        return Evaluation(position, value + jacobian, np.r_[chain_rule(on_splines), on_clock], 0.0)

    def _forward(
        self, splines: Floats, position: Floats, ceiling: float, imputation: Imputation | None, guiding: bool
    ) -> tuple[Floats, LevelTables]:
        pieces, lamperti = self._tabulate(splines)
        tables = self._level_tables(position[self._family.size :])
        probe = PacedProbe(pieces, ceiling, tables, imputation, guiding)
        nodes = held_values.place(self._held, lamperti)
        waits = [
            call("weigh", probe, nodes[layout.first : layout.intervals.stop + 1])
            for layout, call in self._shares
        ]
        points, work = np.sum([wait() for wait in waits], axis=0)
        if imputation is not None:
            check_limits(points, work, imputation)
            self.points = int(points)
        filtered = np.full(SPELLS, 1 / SPELLS)
        for _, call in self._shares:
            filtered = call("forward", filtered)()
        return lamperti, tables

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
