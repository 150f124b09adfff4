"""Paths of any diffusion, by Heun's scheme in the Lamperti coordinate with steps fitted to the drift.

This stands beside the exact sampler of `paths.py` because a user's functions need not bound the killing
rate, and that sampler's cost grows with the bound. For dV = (0.6 − V) dt + √V dW at gaps of 0.5, a value
costs 8 µs here, and 3 ms by the exact sampler on a spline that covers the same range. Also, a seed must
keep giving the same values from `raydiff.simulate`, on which `raydiff.example` rests.
"""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from raydiff.errors import InputError
from raydiff.filtering.tabulation import Branch, Coefficient
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import inlined, kernel

# The weak error goes as the square of this: about a part in ten thousand.
STEP_IN_RELAXATION_TIMES = 0.03
STEPS_PER_CALL = 5_000_000


class Table(NamedTuple):
    x: Floats
    alpha: Floats
    step: Floats
    closed_below: bool
    closed_above: bool


def stepped_path(
    drift: Coefficient, volatility: Coefficient, times: Floats, start: float, rng: np.random.Generator
) -> Floats:
    """The values at `times` of a path from `start`. It reflects where the state space ends."""
    gaps = np.diff(times)
    if not gaps.any():
        return np.full(len(times), start)
    gap = float(np.median(gaps[gaps > 0]))
    path = np.zeros(len(times))
    index, x, left, wanted = 0, 0.0, gaps[0], (-1, 1)
    with np.errstate(all="ignore"):
        branches = {side: Branch(drift, volatility, start, side, gap, gaps.sum()) for side in wanted}
        while index < len(gaps):
            for side in wanted:
                _grow(branches[side], math.sqrt(gap), times[index])
            if wanted:
                flat = chain.from_iterable(branches[-1].nodes[:0:-1] + branches[1].nodes)
                nodes = np.fromiter(flat, float).reshape(-1, 4).T.copy()
                steps = _steps(nodes[0], nodes[3], gap, gaps.max())
                table = Table(nodes[0], nodes[3], steps, branches[-1].closed, branches[1].closed)
            index, x, left, side = _advance(table, gaps, path, index, x, left, rng)
            wanted = (side,) if side else ()  # type: ignore[assignment]
    values = CubicHermiteSpline(nodes[0], nodes[1], nodes[2])(path)
    values[path == 0] = start
    return values


def _grow(branch: Branch, least: float, time: float) -> None:
    size = len(branch.nodes)
    branch.extend(1.5 * abs(branch.nodes[-1].x) + 4 * least)
    if len(branch.nodes) == size and not branch.closed:
        raise InputError(
            f"The path runs off to infinity soon after time {time:g}. "
            "Check the sign of the drift, or simulate a shorter time."
        )


def _steps(x: Floats, alpha: Floats, gap: float, longest: float) -> Floats:
    """The time step in each cell: short where the drift bends, and wherever one step could get there."""
    slope = np.abs(np.diff(alpha) / np.diff(x))
    size = np.maximum(np.abs(alpha[1:]), np.abs(alpha[:-1]))
    # Across a jump in the drift the slope is infinite, but a step that the drift barely moves will do.
    root = np.maximum(np.sqrt(STEP_IN_RELAXATION_TIMES / slope), 0.02 / size)
    root = np.clip(root, 1e-3 * math.sqrt(gap), math.sqrt(longest))
    ramp = (x[1:] + x[:-1]) / 8
    from_below = np.minimum.accumulate(root - ramp) + ramp
    from_above = np.minimum.accumulate((root + ramp)[::-1])[::-1] - ramp
    return np.maximum(np.minimum(from_below, from_above), root.min()) ** 2


@inlined
def _locate(table: Table, x: float, cell: int) -> tuple[float, int, float]:
    """The point reflected into the table, its cell (searched from the last one), and the drift there."""
    low, high = table.x[0], table.x[-1]
    x = min(max(x, 2 * low - x), high) if x < low else max(min(x, 2 * high - x), low)
    while x < table.x[cell]:
        cell -= 1
    while x > table.x[cell + 1]:
        cell += 1
    share = (x - table.x[cell]) / (table.x[cell + 1] - table.x[cell])
    return x, cell, table.alpha[cell] + share * (table.alpha[cell + 1] - table.alpha[cell])


@kernel
def _advance(
    table: Table, gaps: Floats, path: Floats, index: int, x: float, left: float, rng: np.random.Generator
) -> tuple[int, float, float, int]:
    """Steps on until the path ends or nears an open side of the table, which it then names."""
    x, cell, alpha = _locate(table, x, 0)
    for _ in range(STEPS_PER_CALL):
        step = min(left, table.step[cell])
        reach = 7 * math.sqrt(step)
        if x + alpha * step - reach < table.x[0] and not table.closed_below:
            return index, x, left, -1
        if x + alpha * step + reach > table.x[-1] and not table.closed_above:
            return index, x, left, 1
        shaken = x + math.sqrt(step) * rng.standard_normal()
        _guess, cell, ahead = _locate(table, shaken + alpha * step, cell)
        x, cell, alpha = _locate(table, shaken + (alpha + ahead) * step / 2, cell)
        left -= step
        if left <= 0:
            index += 1
            path[index] = x
            if index == len(gaps):
                break
            left = gaps[index]
    return index, x, left, 0
