"""A clock's pace as the filter and simulation take it. A clock that is not random has one level."""

import math
from typing import Any, NamedTuple

import numpy as np

from raydiff.data.series import Series
from raydiff.filtering.parameters import Draw
from raydiff.model.clock.levels import Gaps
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
    return Pacing(draw.levels.grid.paces, *draw.levels.tables(gaps), gaps.moves, gaps.bursts)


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
def choose(chances: Floats, uniform: float) -> int:
    for index in range(len(chances) - 1):
        uniform -= chances[index]
        if uniform < 0:
            return index
    return len(chances) - 1


@kernel
def _wander(pacing: Pacing, first: int, spells: Floats, rng: np.random.Generator, out: Floats) -> None:
    """Paces (path, interval) from interval `first` on. Until then, `spells` are each path's chances."""
    for path in range(len(out)):
        spell = choose(spells[path], rng.random())
        for at in range(out.shape[1]):
            spell = choose(pacing.moves[pacing.move_of[first + at], spell], rng.random())
            bursts = pacing.bursts[pacing.burst_of[first + at], spell]
            out[path, at] = pacing.paces[choose(bursts, rng.random())]


def random_paces(draw: Draw, series: Series, rng: np.random.Generator) -> Floats:
    """Each interval's, drawn from their law."""
    paces = np.ones((1, len(series) - 1))
    if draw.levels is not None:
        pacing = pacing_of(draw, series)
        _wander(pacing, 0, np.eye(1, pacing.moves.shape[1]), rng, paces)
    return paces[0]


def stretch_edges(draw: Draw, horizon: float) -> Floats:
    """The times from 0 on at which a forecast's random pace changes: once in each usual gap, as in the
    data."""
    step = max(draw.levels.usual, horizon / MOST_STRETCHES) if draw.levels else horizon
    return np.asarray(step * np.arange(math.ceil(horizon / step) + 1), float)


def future_paces(
    draw: Draw, last_gap: float, spans: Floats, spells: Floats, rng: np.random.Generator
) -> Floats:
    """The mean pace (path, span) up to each of `spans` from the one before, for paths now in `spells`."""
    if draw.levels is None:
        return np.ones(len(spans))
    edges = stretch_edges(draw, spans[-1])
    times, paces = np.r_[-last_gap, edges], np.empty((len(spells), len(edges) - 1))
    _wander(pacing_of(draw, Series(times, times)), 1, spells, rng, paces)
    passed: Any = np.array([np.interp(spans, edges, np.r_[0.0, edges[1] * np.cumsum(row)]) for row in paces])
    return np.asarray(np.diff(passed, prepend=0.0) / np.diff(spans, prepend=0.0), float)
