"""A clock's pace as the filter and simulation take it. A clock that is not random has one level."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from raydiff.data.series import Series
from raydiff.filtering.parameters import Draw
from raydiff.model.clock.levels import PACES, Gaps
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import inlined, kernel

MOST_STRETCHES = 5000  # of a forecast, each at one pace


class Pacing(NamedTuple):
    """For interval i, the next spell follows `moves[move_of[i]]`, and its level `bursts[burst_of[i]]`."""

    paces: Floats
    moves: Floats
    bursts: Floats
    move_of: Integers
    burst_of: Integers


def pacing_of(draw: Draw, series: Series) -> Pacing:
    if draw.levels is None:
        certain, same = np.ones((1, 1, 1)), np.zeros(len(series) - 1, np.int32)
        return Pacing(np.ones(1), certain, certain, same, same)
    gaps = Gaps.of(series, draw.levels.usual)
    return Pacing(PACES, *draw.levels.tables(gaps), gaps.moves, gaps.bursts)


@inlined
def times_table(vector: Floats, table: Floats, out: Floats) -> None:
    for column in range(len(out)):
        out[column] = 0.0
    for row in range(len(vector)):
        for column in range(len(out)):
            out[column] += vector[row] * table[row, column]


@inlined
def reweigh(spells: Floats, bursts: Floats, weights: Floats, out: Floats) -> float:
    """The spells' chances given the levels' `weights`. Returns the mean weight."""
    mass = 0.0
    for spell in range(len(spells)):
        fit = 0.0
        for level in range(len(weights)):
            fit += bursts[spell, level] * weights[level]
        out[spell] = spells[spell] * fit
        mass += out[spell]
    for spell in range(len(spells)):
        out[spell] /= mass
    return mass


@inlined
def _choose(chances: Floats, uniform: float) -> int:
    for index in range(len(chances) - 1):
        uniform -= chances[index]
        if uniform < 0:
            return index
    return len(chances) - 1


@kernel
def _wander(pacing: Pacing, first: int, spells: Floats, rng: np.random.Generator, out: Floats) -> None:
    """Paces (path, interval) from interval `first` on. Until then, `spells` are each path's chances."""
    for path in range(len(out)):
        spell = _choose(spells[path], rng.random())
        for at in range(out.shape[1]):
            spell = _choose(pacing.moves[pacing.move_of[first + at], spell], rng.random())
            bursts = pacing.bursts[pacing.burst_of[first + at], spell]
            out[path, at] = pacing.paces[_choose(bursts, rng.random())]


def at_paces(series: Series, paces: Floats) -> Series:
    """The series on the diffusion's own time. Each trajectory goes on from the end of the last."""
    return replace(series, times=np.r_[0.0, np.cumsum(np.diff(series.times) * series.linked * paces)])


def simulated_times(draw: Draw, series: Series, rng: np.random.Generator) -> Floats:
    """The diffusion's own time at each observation, with any random pace drawn from its law."""
    series = draw.retimed(series)
    if draw.levels is None:
        return series.times
    pacing, paces = pacing_of(draw, series), np.empty((1, len(series) - 1))
    _wander(pacing, 0, np.eye(1, pacing.moves.shape[1]), rng, paces)
    return at_paces(series, paces[0]).times


def future_times(
    draw: Draw, series: Series, spans: Floats, spells: Floats, rng: np.random.Generator
) -> Floats:
    """The diffusion's own time from the series' end to each of `spans` later, for paths in `spells`.

    A random pace changes once in each usual gap, as it did in the data.
    """
    spans = draw.elapsed(series.times[-1], spans)
    if draw.levels is None:
        return spans
    step = max(draw.levels.usual, spans[-1] / MOST_STRETCHES)
    edges = step * np.arange(math.ceil(spans[-1] / step) + 1)
    times = np.r_[-np.ptp(series.times[-2:]), edges]
    paces = np.empty((len(spells), len(edges) - 1))
    _wander(pacing_of(draw, Series(times, times)), 1, spells, rng, paces)
    return np.array([np.interp(spans, edges, np.r_[0.0, step * np.cumsum(row)]) for row in paces])
