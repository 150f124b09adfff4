"""Which observations bear on the true value at a given place, when they carry measurement error."""

import math

import numpy as np

from raydiff.data.series import Series
from raydiff.data.slicing import take
from raydiff.errors import InputError
from raydiff.filtering.parameters import Draw

FORGOTTEN = 1e-3


def reach(draw: Draw, series: Series, index: int, side: int) -> int:
    """The farthest observation on one side that still moves the estimate at `index` appreciably."""
    if series.errors is None and draw.noise == 0:
        return index
    length = 64
    while True:
        places = index + side * np.arange(length)
        places = places[(places >= 0) & (places < len(series))]
        if series.trajectory is not None:
            places = places[series.trajectory[places] == series.trajectory[index]]
        stated = np.zeros(len(places)) if series.errors is None else series.errors[places]
        variances = (np.hypot(stated, draw.noise) / draw.diffusion.volatility(series.values[places])) ** 2
        gaps = np.abs(np.diff(series.times[places]))
        # The share of the start that survives in a Brownian motion's Kalman filter; drift only lowers it.
        variance, influence = float(variances[0]), 1.0
        for place, gap, error in zip(places[1:], gaps.tolist(), variances[1:].tolist(), strict=True):
            kept = error / (variance + gap + error) if error > 0 else 0.0
            variance, influence = (variance + gap) * kept, influence * kept
            if influence < FORGOTTEN or math.isnan(influence):
                return int(place)
        if len(places) < length:
            return int(places[-1])
        length *= 8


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
