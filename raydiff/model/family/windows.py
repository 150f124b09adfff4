"""The knots on which functions are tabulated: wide enough to hold the unseen path, and fine enough."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from raydiff.diffusion.basis import SplineBasis
from raydiff.diffusion.splines import Lamperti, Potential, clamped
from raydiff.diffusion.transforms import Transform
from raydiff.model.family.tabulating import SHIFT, Functions, alpha_of, slope_of
from raydiff.model.part import Values
from raydiff.numerics.arrays import Floats

POINTS = 600
EXITS = 0.02  # times that the whole path is expected to leave the window, on each side
LEAST_MARGIN = 0.06  # of the data's range in x
# A window ends sooner where the killing rate, and so the cost, or the volatility has changed this much.
MOST_KILLING, MOST_STRETCH = 10.0, 4.0
DOUBTS = 5.0  # standard deviations of x at the data's ends, which α's knots allow for


class Profile(NamedTuple):
    """Functions along increasing points `u` of the transform's scale, as far as they are all finite."""

    u: Floats
    x: Floats
    slope: Floats
    potential: Floats
    killing: Floats

    def exits(self, path: Floats, durations: Floats, edges: Floats) -> Floats:
        """A bound on how often the path through the points `path` is expected to pass each of `edges`.

        It is the lesser of two: the chance for Brownian bridges, which suits short gaps, and the time over
        the mean time to climb from the data to the edge, which suits long ones.
        """
        x, far, timed = np.interp(path, self.u, self.x), np.interp(edges, self.u, self.x), durations > 0
        bridges = [
            np.exp(-2 * (at - x[:-1][timed]) * (at - x[1:][timed]) / durations[timed]).sum() for at in far
        ]
        inside = (self.x >= x.min()) & (self.x <= x.max())
        heights = np.clip(2 * (self.potential - self.potential[inside].max(initial=-1e300)), -600, 600)
        mass = np.trapezoid(np.exp(heights[inside]), self.x[inside])
        climb = cumulative_trapezoid(np.exp(-heights) * ~inside, self.x, initial=0)
        climbs = np.abs(np.interp(far, self.x, climb) - np.interp(np.median(x), self.x, climb))
        return np.minimum(bridges, durations.sum() / np.maximum(2 * mass * climbs, 1e-300))


def profile(functions: Functions, transform: Transform, values: Values, low: float, high: float) -> Profile:
    """From `low` to `high`, and twice as far again on each side, with points that crowd near those two."""
    beyond = 2 * (high - low) * np.geomspace(1e-5, 1, POINTS)
    u = np.r_[low - beyond[::-1], np.linspace(low, high, POINTS), high + beyond]
    slope = slope_of(functions, transform, values, u)
    alpha = alpha_of(functions, transform, values, u, SHIFT * (high - low))
    bad = np.flatnonzero(~np.isfinite(slope * alpha) | (np.abs(alpha) > 1e100) | (slope > 1e100))
    kept = slice(bad[bad < POINTS].max(initial=-1) + 1, bad[bad >= 2 * POINTS].min(initial=len(u)))
    u, slope, alpha = u[kept], slope[kept], alpha[kept]
    x = cumulative_trapezoid(slope, u, initial=0)
    with np.errstate(all="ignore"):
        killing = (alpha**2 + np.gradient(alpha, u) / slope) / 2
    return Profile(u, x, slope, cumulative_trapezoid(alpha, x, initial=0), killing)


def window(found: Profile, path: Floats, durations: Floats, low: float, high: float) -> tuple[float, float]:
    """The ends of the window, for data from `low` to `high`."""
    inside = (found.u >= low) & (found.u <= high)
    extent = np.ptp(found.x[inside])
    most = MOST_KILLING * max(np.abs(found.killing[inside]).max(), 500 / durations.sum())
    ends = []
    for end, outwards in (
        (low, np.flatnonzero(found.u <= low)[::-1]),
        (high, np.flatnonzero(found.u >= high)),
    ):
        stretch = np.abs(np.log(found.slope[outwards] / found.slope[outwards[0]]))
        too_far = (np.abs(found.killing[outwards]) > most) | (stretch > np.log(MOST_STRETCH))
        allowed = outwards[: np.r_[np.flatnonzero(too_far), len(outwards)][0]]
        # Stop short of where the functions fail, since other parameters may move that place.
        allowed = allowed[np.abs(found.u[allowed] - end) <= 0.9 * abs(found.u[outwards[-1]] - end)]
        wide = allowed[np.abs(found.x[allowed] - found.x[outwards[0]]) >= LEAST_MARGIN * extent][::3]
        enough = wide[found.exits(path, durations, found.u[wide]) <= EXITS] if len(wide) else wide
        ends.append(float(found.u[np.r_[enough, allowed[::-1], outwards][0]]))
    return ends[0], ends[1]


def knots_over(
    found: Profile, ends: tuple[float, float], anchor: float, doubt: Floats, spans: int, transform: Transform
) -> SplineBasis:
    """`spans` for α, even in x, and half as many for η. Other parameters move the window in x by `doubt`."""
    x = found.x - np.interp(anchor, found.u, found.x)
    low, high = np.interp(ends, found.u, x)
    # Half of η's knots follow x, and half the changes of its slope.
    change = np.r_[0, np.cumsum(np.abs(np.diff(np.log(found.slope))))]
    progress = x / (high - low) + change / max(np.ptp(np.interp(ends, found.u, change)), 1.0)
    first, last = np.interp(ends, found.u, progress)
    edges = np.interp(np.linspace(first, last, spans // 2 + 1), progress, found.u)
    margins = np.clip(DOUBTS * doubt, 0.02 * (high - low), high - low)
    potential = Potential(clamped(np.linspace(low - margins[0], high + margins[1], spans + 1), 4), 4)
    return SplineBasis(potential, Lamperti(clamped(edges, 3), 3, anchor), transform)
