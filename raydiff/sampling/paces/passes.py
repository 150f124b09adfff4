"""The forward and backward passes over the spells, which sum the levels out or draw them."""

import math
from typing import NamedTuple

import numpy as np

from raydiff.model.clock.levels import LEVELS, SPELLS, LevelTables
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import inlined, kernel
from raydiff.numerics.linear_algebra import add_log
from raydiff.numerics.simd import WIDTH, Lanes, fma, load, splat, store, total, where_less
from raydiff.sampling.skeleton.density import PATH

TINY = 1e-150  # a smaller chance is dropped, so that no product is subnormal


class Passes(NamedTuple):
    """A row for each interval, and two spare ones.

    `weights` holds each level's weight, and after the backward pass its posterior chance. For each spell,
    `fits` is the weight averaged over bursts, and `expected` its chance given the past. `filtered[i + 1]`
    is that given interval i too, and `scales` are the factors that make it sum to 1.
    """

    moves: Integers
    bursts: Integers
    weights: Floats
    fits: Floats
    expected: Floats
    filtered: Floats
    scales: Floats

    @classmethod
    def empty(cls, moves: Integers, bursts: Integers) -> "Passes":
        rows = len(moves) + 2
        fits, expected, filtered = np.zeros((3, rows, SPELLS))
        return cls(moves, bursts, np.zeros((rows, LEVELS)), fits, expected, filtered, np.zeros(rows))


@inlined
def _times(vectors: Floats, row: int, matrices: Floats, which: int) -> tuple[Lanes, Lanes]:
    """A row of `vectors` times one of `matrices` with 16 columns. Odd and even terms need not wait."""
    low, high, odd_low, odd_high = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    for term in range(0, vectors.shape[1], 2):
        at, even, odd = (which * vectors.shape[1] + term) * SPELLS, vectors[row, term], vectors[row, term + 1]
        low, high = fma(load(matrices, at), even, low), fma(load(matrices, at + WIDTH), even, high)
        odd_low = fma(load(matrices, at + SPELLS), odd, odd_low)
        odd_high = fma(load(matrices, at + SPELLS + WIDTH), odd, odd_high)
    return low + odd_low, high + odd_high


@inlined
def _put(rows: Floats, row: int, low: Lanes, high: Lanes) -> None:
    store(rows, row * SPELLS, where_less(low, TINY, 0.0, low))
    store(rows, row * SPELLS + WIDTH, where_less(high, TINY, 0.0, high))


@inlined
def _get(rows: Floats, row: int) -> tuple[Lanes, Lanes]:
    return load(rows, row * SPELLS), load(rows, row * SPELLS + WIDTH)


@kernel
def average_bursts(transposed: LevelTables, passes: Passes) -> None:
    for interval in range(len(passes.moves)):
        low, high = _times(passes.weights, interval, transposed.bursts, passes.bursts[interval])
        _put(passes.fits, interval, low, high)


@kernel
def forward(tables: LevelTables, starts: Integers, passes: Passes, sums: Floats) -> None:
    """From `filtered[0]`. Adds each block's share of the log density to `sums`."""
    for block in range(len(sums)):
        value, product = 0.0, 1.0
        for interval in range(starts[block], starts[block + 1]):
            low, high = _times(passes.filtered, interval, tables.moves, passes.moves[interval])
            _put(passes.expected, interval, low, high)
            fit_low, fit_high = _get(passes.fits, interval)
            low, high = low * fit_low, high * fit_high
            mass = total(low + high)
            passes.scales[interval] = scale = 1 / mass
            _put(passes.filtered, interval + 1, low * scale, high * scale)
            value, product = add_log(value, product, mass)
        sums[block, PATH] += value + math.log(product)


@kernel
def backward(
    tables: LevelTables, transposed: LevelTables, passes: Passes, later: Floats, gradients: LevelTables
) -> None:
    """Turn the weights into chances, and add the gradient on the tables to `gradients`.

    Row 0 of `later` is the likelihood of all that follows, given the last spell. It is carried back to the
    spell before the first. Row 1 is scratch.
    """
    after_low, after_high = _get(later, 0)
    for interval in range(len(passes.moves) - 1, -1, -1):
        move, burst, row = passes.moves[interval], passes.bursts[interval], interval * LEVELS
        after_low, after_high = after_low * passes.scales[interval], after_high * passes.scales[interval]
        (fit_low, fit_high), (low, high) = _get(passes.fits, interval), _get(passes.expected, interval)
        _put(later, 1, low * after_low, high * after_high)
        low, high = fit_low * after_low, fit_high * after_high
        _put(later, 0, low, high)
        after_low, after_high = _times(later, 0, transposed.moves, move)
        for spell in range(SPELLS):
            at, before = (move * SPELLS + spell) * SPELLS, passes.filtered[interval, spell]
            store(gradients.moves, at, fma(low, before, load(gradients.moves, at)))
            store(gradients.moves, at + WIDTH, fma(high, before, load(gradients.moves, at + WIDTH)))
        for first in range(0, LEVELS, WIDTH):
            weight, chance = load(passes.weights, row + first), splat(0.0)
            for spell in range(SPELLS):
                at, share = (burst * SPELLS + spell) * LEVELS + first, later[1, spell]
                store(gradients.bursts, at, fma(weight, share, load(gradients.bursts, at)))
                chance = fma(load(tables.bursts, at), share, chance)
            store(passes.weights, row + first, chance * weight)
    _put(later, 0, after_low, after_high)


@inlined
def _pick(one: Floats, other: Floats, uniform: float) -> int:
    """An index with a chance in proportion to the product of two vectors."""
    mass = 0.0
    for index in range(len(one)):
        mass += one[index] * other[index]
    reached, wanted = 0.0, mass * uniform
    for index in range(len(one)):
        reached += one[index] * other[index]
        if reached >= wanted:
            return index
    return len(one) // 2  # only if the density is not finite, where no chain stays


@kernel
def draw_backward(
    tables: LevelTables,
    transposed: LevelTables,
    passes: Passes,
    later: Floats,
    uniforms: Floats,
    out: Integers,
) -> None:
    """Each interval's spell and level. `later` is as for `backward`, but given the spells drawn so far."""
    for interval in range(len(passes.moves) - 1, -1, -1):
        spell = _pick(passes.filtered[interval + 1], later[0], uniforms[interval, 0])
        bursts = tables.bursts[passes.bursts[interval], spell]
        out[interval, 0], out[interval, 1] = (
            spell,
            _pick(bursts, passes.weights[interval], uniforms[interval, 1]),
        )
        low, high = _get(transposed.moves, passes.moves[interval] * SPELLS + spell)
        store(later, 0, low)
        store(later, WIDTH, high)
