"""Which observations bear on a given place: through measurement error, averaging or the clock's spells."""

import numpy as np

from raydiff.data.series import Series
from raydiff.data.slicing import take
from raydiff.errors import InputError
from raydiff.filtering.parameters import Draw
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import kernel
from raydiff.numerics.kalman import Reading, condition

FORGOTTEN = 1e-3


def reach(draw: Draw, series: Series, index: int, side: int) -> int:
    """The farthest observation on one side that still moves the estimate at `index` appreciably."""
    reached = _through_errors(draw, series, index, side)
    places = _places(series, index, side, draw.memory)
    return int(places[-1]) if len(places) > abs(reached - index) else reached


def _places(series: Series, index: int, side: int, length: int) -> Integers:
    places = index + side * np.arange(length)
    places = places[(places >= 0) & (places < len(series))]
    return (
        places if series.trajectory is None else places[series.trajectory[places] == series.trajectory[index]]
    )


def _through_errors(draw: Draw, series: Series, index: int, side: int) -> int:
    if series.errors is None and draw.noise == 0:
        return index
    length = 64
    while True:
        places = _places(series, index, side, length)
        stated = np.zeros(len(places)) if series.errors is None else series.errors[places]
        variances = (np.hypot(stated, draw.noise) / draw.diffusion.volatility(series.values[places])) ** 2
        forgotten = _forgotten_at(np.abs(np.diff(series.times[places])), variances)
        if forgotten < len(places):
            return int(places[forgotten])
        if len(places) < length:
            return int(places[-1])
        length *= 8


@kernel
def _forgotten_at(gaps: Floats, variances: Floats) -> int:
    """After how many readings a Brownian motion's filter forgets its start. A drift only shortens that."""
    # The mean is linear in the start, so from a start of 1 and readings of 0 it is the start's influence.
    influence, variance = 1.0, variances[0]
    for at in range(1, len(variances)):
        reading = Reading(0.0, variances[at], 1.0)
        influence, variance, _, _ = condition(influence, variance + gaps[at - 1], reading)
        if not influence >= FORGOTTEN:
            return at
    return len(variances)


def one_trajectory(series: Series, name: str | int | None) -> Series:
    """The trajectory with this label, or where there are no labels this number from 0. None is the last."""
    last = 0 if series.trajectory is None else int(series.trajectory[-1])
    if name is None:
        number = last
    elif str(name) in series.labels:
        number = series.labels.index(str(name))
    elif not series.labels and isinstance(name, int | np.integer) and 0 <= name <= last:
        number = int(name)
    else:
        known = ", ".join(map(repr, series.labels[:8])) + (", …" if len(series.labels) > 8 else "")
        raise InputError(f"There is no trajectory {name!r}. Use {known or f'a number from 0 to {last}'}.")
    return series if series.trajectory is None else take(series, series.trajectory == number)
