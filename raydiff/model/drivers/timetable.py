"""The knots in time between which drivers are straight: the series' own times, and more in long gaps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raydiff.data.series import Series
from raydiff.errors import LimitError
from raydiff.model.drivers.protocol import Influence
from raydiff.numerics.arrays import Floats, Integers

MOST_ADDED = 20_000_000
NEAREST = 1e-6  # of a gap; a knot closer than this to another is dropped


class Timetable(NamedTuple):
    """Observation i is knot `starts[i]`. Each knot but the last opens a stretch of its `owners` interval,
    which takes up the share `widths` of it. `functions` has those of every influence, at each knot."""

    starts: Integers
    owners: Integers
    widths: Floats
    functions: Floats

    @classmethod
    def of(cls, series: Series, influences: Sequence[Influence]) -> "Timetable":
        gaps = np.diff(series.times) * series.linked
        counts = np.ceil(gaps / min([np.inf, *(each.spacing for each in influences)])).clip(min=1)
        if counts.sum() - len(counts) > MOST_ADDED:
            raise LimitError(
                f"Following the drivers over this record would take {counts.sum():.1g} steps. Check that "
                "--season is in the series' unit of time."
            )
        owners, ranks = _each(counts.astype(np.int64))
        found = [(owners, ranks / counts[owners])]
        for knots in (each.knots(series) for each in influences):
            first = np.searchsorted(knots, series.times[:-1], "right")
            owners, ranks = _each(
                ((np.searchsorted(knots, series.times[1:]) - first) * (gaps > 0)).clip(min=0)
            )
            found.append((owners, (knots[first[owners] + ranks] - series.times[owners]) / gaps[owners]))
        owners, fractions = map(np.concatenate, zip(*found, strict=True))
        order = np.lexsort((fractions, owners))
        owners, fractions = owners[order], fractions[order]
        kept = (fractions == 0) | ((np.diff(fractions, prepend=0.0) > NEAREST) & (fractions < 1 - NEAREST))
        owners, fractions = owners[kept], fractions[kept]
        times = np.r_[series.times[owners] + fractions * gaps[owners], series.times[-1]]
        places = np.r_[owners + fractions, len(gaps)]
        functions = np.hstack(
            [np.zeros((len(times), 0)), *(each.at(series, times, places) for each in influences)]
        )
        ends = np.where(np.diff(owners, append=len(gaps)), 1.0, np.roll(fractions, -1))
        return cls(np.searchsorted(owners, np.arange(len(series))), owners, ends - fractions, functions)


def _each(counts: Integers) -> tuple[Integers, Integers]:
    """For intervals with so many entries each: every entry's interval, and its rank there."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
