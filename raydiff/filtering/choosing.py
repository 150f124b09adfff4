"""Which filter follows a draw: the cheapest whose particles hold all that is unknown in an interval."""

from raydiff.data.series import Series
from raydiff.errors import LimitError
from raydiff.filtering.filter import Filter
from raydiff.filtering.paced_particles import PacedFilter
from raydiff.filtering.window_particles import WindowFilter
from raydiff.model.draw import Draw

MAX_WORK = 2e10


def filter_for(draw: Draw, series: Series, particles: float) -> Filter:
    """The filter of one draw, unless this many particles through it would take hours."""
    if draw.measurement.points > 1:
        made: Filter = WindowFilter(draw, series)
    else:
        made = (PacedFilter if draw.levels or draw.diffusion.model.turn else Filter)(draw, series)
    check_work(made.work, particles)
    return made


def check_work(work: float, particles: float) -> None:
    if not work * particles <= MAX_WORK:
        raise LimitError(
            f"Following this series through the model would take {work * particles:.1g} evaluations, "
            f"past the limit of {MAX_WORK:.0g}. Use a shorter stretch of it, or fewer draws or particles."
        )
