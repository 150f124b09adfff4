"""An oracle for the filter's residuals: the normal scores Φ⁻¹ P(X(t + gap) ≤ end | X(t) = start).

The Chapman–Kolmogorov equation is solved on a grid in x by squaring a short step's matrix. Its
entries are all positive, so the far tails keep their digits, and the cost grows only with the
logarithm of the gap and not at all with the length of the series.
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from raydiff import Series
from raydiff.diffusion.diffusion import Diffusion
from raydiff.numerics.arrays import Floats

CELLS = 320
RUNGS = 4  # tables for each doubling of the gap
FIRST_RUNG = 2 * RUNGS  # a shorter gap spreads over fewer than two cells
LAST_RUNG = 30 * RUNGS
NEGLIGIBLE = 1e-140  # its square is still a normal float, which keeps the products fast


def exact_scores(diffusion: Diffusion, series: Series) -> Floats:
    """The scores of one trajectory of exact values."""
    x, gaps = diffusion.to_x(series.values), np.diff(series.times)
    return Transitions(diffusion, x, gaps).score(x[:-1], x[1:], gaps)


def noisy_scores(diffusion: Diffusion, series: Series, error: float, span: tuple[float, float]) -> Floats:
    """The scores of a regular series with errors, by carrying the whole law of a value within `span`."""
    edges, gap = np.linspace(*diffusion.to_x(span), 601), series.times[1] - series.times[0]
    x = (edges[1:] + edges[:-1]) / 2
    start, end = (each.ravel() for each in np.meshgrid(x, edges, indexing="ij"))
    below = Transitions(diffusion, edges, np.array([gap])).score(start, end, np.full(len(end), gap))
    matrix, values = np.diff(ndtr(below).reshape(len(x), -1)), diffusion.from_x(x)
    law, scores = diffusion.volatility(values), []  # flat in the value
    for seen in series.values:
        misses = (seen - values) / error
        scores.append(ndtri(law @ ndtr(misses) / law.sum()))
        law = law * np.exp(-(misses**2) / 2)
        law = law / law.sum() @ matrix
    return np.array(scores[1:])


class Transitions:
    """Holds for the given gaps, between points in about the range of `x`."""

    def __init__(self, diffusion: Diffusion, x: Floats, gaps: Floats) -> None:
        self._diffusion = diffusion
        root, extent = math.sqrt(gaps.max()), float(np.ptp(x))
        margin = min(5 * root, 0.6 * extent if len(x) > 50 and extent > 0 else math.inf)
        spacing = (extent + 2 * margin) / CELLS
        # The usual gap falls on a rung, so a regular series needs one table and no blending.
        usual = float(np.median(gaps))
        self._shortest = usual * 2 ** (math.ceil(RUNGS * math.log2(spacing**2 / usual)) / RUNGS)
        self.spacing = math.sqrt(self._shortest)
        self._grid = (x.min() + x.max()) / 2 + self.spacing * (np.arange(CELLS) - (CELLS - 1) / 2)
        self.ends = float(self._grid[0]), float(self._grid[-1])
        self._alpha = diffusion.alpha(self._grid)
        rungs = self._rung(np.unique(gaps))
        rungs = rungs[rungs >= FIRST_RUNG]
        self._rungs = np.unique(np.r_[np.floor(rungs), np.ceil(rungs)]).astype(int)
        self._tables = np.empty((len(self._rungs), CELLS, CELLS))
        for family in np.unique(self._rungs % RUNGS):
            self._tabulate(int(family))

    def score(self, start: Floats, end: Floats, gap: Floats) -> Floats:
        """Standard normal, and independent of `start`, where `end` follows the law."""
        rung, scores = self._rung(gap), np.empty(len(gap))
        short = rung < FIRST_RUNG
        if short.any():
            # The trapezium rule, whose error is of second order in a gap this short.
            mean_drift = (self._diffusion.alpha(start[short]) + self._diffusion.alpha(end[short])) / 2
            scores[short] = end[short] - start[short] - gap[short] * mean_drift
        if not short.all():
            start, end, rung = start[~short], end[~short], rung[~short]
            share = (2 ** (rung % 1 / RUNGS) - 1) / (2 ** (1 / RUNGS) - 1)
            below, above = (self._read(side(rung), start, end) for side in (np.floor, np.ceil))
            scores[~short] = below + share * (above - below)
        return scores / np.sqrt(np.minimum(gap, self._gap(LAST_RUNG)))

    def _rung(self, gap: Floats) -> Floats:
        return np.minimum(np.round(RUNGS * np.log2(gap / self._shortest), 2), LAST_RUNG)

    def _gap(self, rung: int) -> float:
        return self._shortest * 2 ** (rung / RUNGS)

    def _tabulate(self, family: int) -> None:
        """Fills the tables whose gaps are this family's first one doubled some number of times."""
        grid, step = self._grid, self._gap(family)
        surprise = grid - grid[:, None] - step * (self._alpha + self._alpha[:, None]) / 2
        stretch = np.maximum(1 - step * np.gradient(self._alpha, self.spacing) / 2, 0.1)
        matrix = softmax(np.log(stretch) - surprise**2 / (2 * step), axis=1)
        for rung in range(family + RUNGS, self._rungs[self._rungs % RUNGS == family].max() + 1, RUNGS):
            matrix[matrix < NEGLIGIBLE] = 0
            matrix = matrix @ matrix
            if rung in self._rungs:
                # Times √gap, a score is nearly linear in the gap, and exactly so for a constant drift.
                self._tables[np.searchsorted(self._rungs, rung)] = _scores(matrix) * self._gap(rung) ** 0.5

    def _read(self, rung: Floats, start: Floats, end: Floats) -> Floats:
        table = np.searchsorted(self._rungs, rung)
        row, down = self._cell(start)
        column, across = self._cell(end - self.spacing / 2)
        left = self._tables[table, row, column] * (1 - down) + self._tables[table, row + 1, column] * down
        column += 1
        right = self._tables[table, row, column] * (1 - down) + self._tables[table, row + 1, column] * down
        return left + across * (right - left)

    def _cell(self, x: Floats) -> tuple[np.ndarray, Floats]:
        place = np.clip((x - self._grid[0]) / self.spacing, 0, CELLS - 2)
        cell = place.astype(int)
        return cell, place - cell


def _scores(matrix: Floats) -> Floats:
    """The normal score of each cell's upper edge, from whichever tail is the smaller."""
    # Sheppard's correction turns densities at the cells' centres into the cells' probabilities.
    padded = np.pad(matrix, ((0, 0), (1, 1)), mode="edge")
    mass = 22 * matrix + padded[:, :-2] + padded[:, 2:]
    below = np.cumsum(mass, axis=1)
    above = np.zeros_like(below)
    above[:, :-1] = np.cumsum(mass[:, :0:-1], axis=1)[:, ::-1]
    tail = ndtri(np.maximum(np.minimum(below, above) / below[:, -1:], NEGLIGIBLE))
    return np.where(below < above, tail, -tail)
