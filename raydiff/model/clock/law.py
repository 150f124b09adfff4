"""A random clock at one value of its parameters."""

from typing import NamedTuple

from raydiff.model.clock.levels import Gaps, LevelTables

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

    @property
    def memory(self) -> int:
        return SPELL_MEMORY if self.spread else 0

    def tables(self, gaps: Gaps, known: "tuple[LevelLaw, LevelTables] | None" = None) -> LevelTables:
        """Either is taken from the `known` law's, if that has the same."""
        from raydiff.model.clock.level_tables import burst_tables, move_tables  # they need the compiler

        return LevelTables(
            known[1].moves if known and known[0][:3] == self[:3] else move_tables(*self[1:3], gaps.between),
            known[1].bursts if known and known[0][3:] == self[3:] else burst_tables(*self[3:], gaps.within),
        )
