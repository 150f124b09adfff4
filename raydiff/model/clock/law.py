"""A random clock at one value of its parameters."""

from typing import NamedTuple

from raydiff.model.clock.levels import Gaps, LevelTables


class LevelLaw(NamedTuple):
    """The law at one value of the parameters. `duration` and `burst` are in units of the `usual` gap.

    A `spread` of 0 means no spells, and a `burst` of 0 no bursts.
    """

    usual: float
    spread: float
    duration: float
    burst: float

    def tables(self, gaps: Gaps) -> LevelTables:
        from raydiff.model.clock.level_tables import burst_tables, move_tables  # they need the compiler

        return LevelTables(
            move_tables(self.spread, self.duration, gaps.between), burst_tables(self.burst, gaps.within)
        )
