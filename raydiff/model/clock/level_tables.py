"""The chances of spells and bursts. Only positive numbers are added, so the smallest keep their digits."""

import math

import numpy as np

from raydiff.model.clock.levels import LEVELS, LOWEST_SPELL, SPELLS, UNIT_LEVEL
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import compiled, inlined

RAREST = 100.0  # no spell is rarer than about exp(−this), which keeps the passes within range
TERMS = 30  # of the exponential's series, which is enough to cross every spell in one step
LEAST_SCALE = 0.15  # at a shape of 1, where only the grid's end keeps a burst's mean finite
JUMP_SPREAD, LEAST_SPREAD = 0.8, 0.3  # of the logarithm of one jump's duration, and of any factor


@inlined
def _stationary(step: float, spread: float, out: Floats) -> None:
    """A normal law for the logarithm, centred so that the pace averages about 1."""
    total = 0.0
    for spell in range(SPELLS):
        distance = step * (spell + LOWEST_SPELL - UNIT_LEVEL) + min(spread, 3.0) ** 2 / 2
        if spread > 0:
            out[spell] = math.exp(-0.5 * (distance / spread) ** 2) + math.exp(-RAREST)
        else:
            out[spell] = spell + LOWEST_SPELL == UNIT_LEVEL
        total += out[spell]
    for spell in range(SPELLS):
        out[spell] /= total


@inlined
def _square(matrix: Floats, scratch: Floats) -> None:
    for row in range(SPELLS):
        for column in range(SPELLS):
            scratch[row, column] = 0.0
        for middle in range(SPELLS):
            for column in range(SPELLS):
                scratch[row, column] += matrix[row, middle] * matrix[middle, column]
    for row in range(SPELLS):
        total = 0.0
        for column in range(SPELLS):
            total += scratch[row, column]
        for column in range(SPELLS):
            matrix[row, column] = scratch[row, column] / total


@compiled
def move_tables(step: float, spread: float, duration: float, gaps: Floats) -> Floats:
    """A birth-and-death chain that forgets in about `duration`.

    At Poisson times it looks one spell up or down, and goes there with Barker's probability.
    """
    tables, chances = np.zeros((len(gaps), SPELLS, SPELLS)), np.zeros(SPELLS)
    _stationary(step, spread, chances)
    powers, scratch = np.zeros((TERMS, SPELLS, SPELLS)), np.zeros((SPELLS, SPELLS))
    for row in range(SPELLS if spread > 0 else 0):
        powers[0, row, row] = 1.0
    for spell in range(SPELLS - 1 if spread > 0 else 0):
        scratch[0, spell] = 0.5 * chances[spell + 1] / (chances[spell] + chances[spell + 1])
        scratch[1, spell + 1] = 0.5 * chances[spell] / (chances[spell] + chances[spell + 1])
    for term in range(1, TERMS):
        for row in range(SPELLS):
            for spell in range(max(row - term + 1, 0), min(row + term, SPELLS)):
                mass, up, down = powers[term - 1, row, spell], scratch[0, spell], scratch[1, spell]
                powers[term, row, spell] += mass * (1 - up - down)
                powers[term, row, min(spell + 1, SPELLS - 1)] += mass * up
                powers[term, row, max(spell - 1, 0)] += mass * down
    for index, gap in enumerate(gaps):
        table, looks = tables[index], gap * (4 * (spread / step) ** 2 + 2) / duration
        if not (spread > 0 and looks < 1e9):
            for row in range(SPELLS):
                for column in range(SPELLS):
                    table[row, column] = chances[column]
            continue
        halvings = 0
        while looks > 1:
            looks, halvings = looks / 2, halvings + 1
        weight = math.exp(-looks)
        for term in range(TERMS):
            for row in range(SPELLS):
                for column in range(SPELLS):
                    table[row, column] += weight * powers[term, row, column]
            weight *= looks / (term + 1)
        for _ in range(halvings):
            _square(table, scratch)
    return tables


@inlined
def _add_law(weights: Floats, share: float, table: Floats) -> None:
    """`weights` are those of each rise in level, from −LEVELS on. Each spell has those that stay on the
    grid."""
    for spell in range(SPELLS):
        first, total = LEVELS - spell - LOWEST_SPELL, 0.0
        for level in range(LEVELS):
            total += weights[first + level]
        for level in range(LEVELS):
            table[spell, level] += share * weights[first + level] / total


@compiled
def burst_tables(step: float, burst: float, jump_rate: float, jump_size: float, gaps: Floats) -> Floats:
    """An inverse-gamma factor of mean about 1, whose shape grows with the gap, as bursts average out. Or, in
    an interval with jumps, a log-normal factor with the mean and variance that their durations give it."""
    tables, weights = np.zeros((len(gaps), SPELLS, LEVELS)), np.zeros(2 * LEVELS)
    for index, gap in enumerate(gaps):
        shape, chance = 1 + gap / burst, -math.expm1(-jump_rate * gap)
        scale = shape - 1 + LEAST_SCALE / shape
        for rise in range(-LEVELS, LEVELS):
            power = -shape * step * rise - scale * math.expm1(-step * rise)
            possible = burst > 0 and power > -2 * RAREST
            weights[LEVELS + rise] = math.exp(power) if possible else 1.0 * (rise == 0)
        _add_law(weights, 1 - chance, tables[index])
        if not chance > 0:
            continue
        count = jump_rate * gap / chance
        extra = count * jump_size / gap
        variance = LEAST_SPREAD**2 + math.log1p(
            math.expm1(JUMP_SPREAD**2) / count * (extra / (1 + extra)) ** 2
        )
        centre = min(math.log1p(extra) - variance / 2, step * (LEVELS - 1 - UNIT_LEVEL))
        for rise in range(-LEVELS, LEVELS):
            weights[LEVELS + rise] = math.exp(-min((step * rise - centre) ** 2 / (2 * variance), 2 * RAREST))
        _add_law(weights, chance, tables[index])
    return tables
