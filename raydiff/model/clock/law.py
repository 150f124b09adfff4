"""A random clock at one value of its parameters."""

from typing import NamedTuple

from raydiff.model.clock.levels import WIDE_STEP, Gaps, Grid, LevelTables

SPELL_MEMORY = 150  # observations, which settle a spell whatever came before them


class LevelLaw(NamedTuple):
    """The law at one value of the parameters. Times and rates are in units of the `usual` gap.

    A `spread` of 0 means no spells, a `burst` of 0 no common bursts, and a `jump_rate` of 0 no rare ones.
    """

    usual: float
    spread: float
    duration: float
    burst: float
    jump_rate: float = 0.0
    jump_size: float = 0.0
    step: float = WIDE_STEP

    @property
    def grid(self) -> Grid:
        return Grid.of(self.step)

    @property
    def memory(self) -> int:
        return SPELL_MEMORY if self.spread else 0

    @property
    def of_spells(self) -> tuple[float, float, float]:
        return self.step, self.spread, self.duration

    @property
    def of_bursts(self) -> tuple[float, float, float, float]:
        return self.step, self.burst, self.jump_rate, self.jump_size

    def tables(self, gaps: Gaps, known: "tuple[LevelLaw, LevelTables] | None" = None) -> LevelTables:
        """Either is taken from the `known` law's, if that has the same."""
        from raydiff.model.clock.level_tables import burst_tables, move_tables  # they need the compiler

        if known and known[0].of_spells == self.of_spells:
            moves = known[1].moves
        else:
            moves = move_tables(*self.of_spells, gaps.between)
        if known and known[0].of_bursts == self.of_bursts:
            return LevelTables(moves, known[1].bursts)
        return LevelTables(moves, burst_tables(*self.of_bursts, gaps.within))
