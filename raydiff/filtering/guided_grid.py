"""The nodes that particles pass through, and the Gaussian guide that steers them towards the data.

The guide is the backward filter of an Ornstein–Uhlenbeck process near the diffusion. The weights
correct for it, so a poor guide costs variance and adds no bias.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raydiff.data.series import Series
from raydiff.diffusion.course import Course
from raydiff.diffusion.diffusion import Diffusion
from raydiff.diffusion.shapes import slopes_of
from raydiff.errors import InputError, LimitError
from raydiff.filtering.measurement import Measurements, measurements_at
from raydiff.filtering.parameters import Draw
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import inlined, kernel
from raydiff.numerics.kalman import LinearDrift, Reading, condition, reading_before

STEP_IN_RELAXATION_TIMES = 0.35
MAX_SIZE = 1e90
LEAST_ERROR = 1e-11  # relative to x; the rounding of a particle would swamp a smaller one
MAX_ADDED_NODES = 20_000_000


class Observed(NamedTuple):
    """Per observed value: its node, x and the volatility. No two nodes are over `longest_step` apart."""

    nodes: NDArray[np.int64]
    x: Floats
    volatility: Floats
    longest_step: float


class GuidedGrid(NamedTuple):
    """The nodes of one series under one diffusion, with the guide at each.

    Per node: the time since the last one, any measurement with error, and two Gaussian factors in x.
    `ahead_*` stands for all later observations, and `centre`, `precision` for those and the node's
    own; an exact observation has infinite precision. Per segment, which is an interval between exact
    values or a whole trajectory with errors: its `first` and `last` node, and its Jacobian. `drift` is
    the guide's, to whose intercept each node adds the `push` of any drivers. `when` is as for a `Point`.
    """

    gap: Floats
    measured: Measurements
    centre: Floats
    precision: Floats
    ahead_centre: Floats
    ahead_precision: Floats
    first: NDArray[np.int64]
    last: NDArray[np.int64]
    log_slope: Floats
    drift: LinearDrift
    push: Floats
    when: Floats
    observed: Observed


def lay_track(
    draw: Draw, series: Series, durations: Floats, course: Course | None, turns: Floats | None = None
) -> tuple[GuidedGrid, NDArray[np.int64]]:
    """The track, and each observation's node. A NaN value asks for a node with no observation.

    On a circle, `turns` are the whole ones made before each value.
    """
    diffusion, errors, linked = draw.diffusion, draw.errors(series), series.linked
    seen, gaps = ~np.isnan(series.values), np.r_[0.0, durations]
    shifts = 0.0 if turns is None else diffusion.model.turn * turns
    with np.errstate(all="ignore"):
        x, volatility = lamperti_of(diffusion, series.values[seen])
        sizes = np.r_[diffusion.bounds, x.min(), x.max()]
    if not (np.abs(sizes).max() < MAX_SIZE and 1e-300 < volatility.min() <= volatility.max() < 1e300):
        raise InputError(
            "The model's coefficients are too extreme for these data: its likelihood overflows. "
            "Check that theta and xi belong to this model, and that the data are in its units."
        )
    if errors is None and (repeats := np.flatnonzero(linked & (gaps[1:] == 0))).size:
        raise InputError(
            f"The time {series.times[repeats[0]]:g} is repeated, which needs measurement error. "
            "State the errors, or average such values with duplicates='mean'."
        )
    drift, step = linearise(diffusion, x, course)
    pieces = np.maximum(np.ceil(gaps / step), 1)
    if not pieces.sum() - len(pieces) <= MAX_ADDED_NODES:
        raise LimitError(
            f"This model relaxes in about {step:.2g} time units, too fast to follow over {gaps.sum():.3g}. "
            "Use a shorter stretch of the series, or a model with stronger penalties."
        )
    counts = pieces.astype(np.int64)
    nodes = np.cumsum(counts) - 1
    centre, precision, ahead_centre, ahead_precision = np.zeros((4, nodes[-1] + 1))
    observed, opens = nodes[seen], np.r_[True, ~linked]
    when = np.interp(np.arange(len(centre)), nodes, np.arange(float(len(nodes))))
    push, x = (
        push_of(course, when, x[np.searchsorted(observed, np.arange(len(centre))).clip(max=len(x) - 1)]),
        x + shifts,
    )
    centre[observed] = x
    if errors is None:
        precision[observed] = np.inf
        inside = ~opens[seen][1:]
        segments = observed[:-1][inside], observed[1:][inside], -np.log(volatility[1:][inside])
    else:
        errors = np.maximum(errors[seen], LEAST_ERROR * np.abs(x).max() * volatility)
        precision[observed] = (volatility / errors) ** 2
        segments = nodes[opens], nodes[np.r_[~linked, True]], np.zeros(opens.sum())
    guide = centre, precision, ahead_centre, ahead_precision
    measured = measurements_at(diffusion, series.values[seen], errors, observed, len(centre), shifts)
    steps = np.repeat(gaps / counts, counts)
    track = GuidedGrid(
        steps, measured, *guide, *segments, drift, push, when, Observed(observed, x, volatility, step)
    )
    _look_ahead(track)
    return track, nodes


def lamperti_of(diffusion: Diffusion, values: Floats) -> tuple[Floats, Floats]:
    """x and the volatility at observed values, which must lie in the model's domain."""
    transform = diffusion.model.transform
    if (outside := ~np.isfinite(transform.forward(values))).any():
        raise InputError(
            f"The value {values[outside][0]:g} is impossible under the model's {transform.name} transform. "
            "Leave such values out, or fit without the transform."
        )
    return diffusion.to_x(values), diffusion.volatility(values)


def linearise(diffusion: Diffusion, x: Floats, course: Course | None) -> tuple[LinearDrift, float]:
    """A straight line near α over the data, and a step over which α is nearly linear."""
    some = x[:: 1 + len(x) // 500]
    places = np.r_[some, np.linspace(x.min(), x.max(), 1 + len(some) // 4)]
    alpha = diffusion.alpha(places)
    slopes = 2 * diffusion.killing(places) - alpha**2
    rate = max(np.mean(slopes**2) ** (1 / 2), np.mean((alpha * slopes) ** 2) ** (1 / 3) / 2, 1e-200)
    if course is not None:
        rate += float(np.abs(slopes_of(course.shapes, places) @ course.strengths.std(axis=0)).mean()) ** 2 / 8
    # On a rung, for the same reason as the Poisson rate.
    step = 2 ** (round(2 * math.log2(STEP_IN_RELAXATION_TIMES / rate)) / 2)
    if diffusion.model.turn:  # No straight line suits a circle.
        return LinearDrift(0.0, 0.0), float(step)
    offset, alpha = some - some.mean(), alpha[: len(some)]
    # The mean slope stands in where there are too few values for a regression.
    slope = offset @ alpha / (offset @ offset) if len(some) > 10 and offset.any() else slopes.mean()
    reversion = max(-float(slope), 0.0)
    return LinearDrift(float(alpha.mean() + reversion * some.mean()), reversion), float(step)


def push_of(course: Course | None, when: Floats, x: Floats) -> Floats:
    """What drivers add to α, at each time and place."""
    if course is None or course.turn:
        return np.zeros(len(x))
    knots = np.cumsum(course.cuts == 0) - 1 + course.cuts
    strengths = np.column_stack([np.interp(when, knots, each) for each in course.strengths.T])
    return np.einsum("ij,ij->i", strengths, slopes_of(course.shapes, x))


@inlined
def guide_at(track: GuidedGrid, node: int) -> LinearDrift:
    return LinearDrift(track.drift.intercept + track.push[node], track.drift.rate)


@kernel
def _look_ahead(track: GuidedGrid) -> None:
    """The Kalman filter, run backwards through each segment."""
    centre, precision = track.centre, track.precision
    for segment in range(len(track.first)):
        for node in range(track.last[segment], track.first[segment], -1):
            gap, before = track.gap[node], node - 1
            if precision[node] < 1e-100:
                continue
            later = reading_before(
                Reading(centre[node], 1 / precision[node], 1.0), guide_at(track, node), gap
            )
            aim, ahead = later.seen / later.slope, later.slope**2 / later.variance
            if ahead * gap < 1e-30 and gap > 0:
                continue
            track.ahead_centre[before], track.ahead_precision[before] = aim, ahead
            if precision[before] == 0:
                centre[before], precision[before] = aim, ahead
            elif precision[before] < np.inf:
                centre[before], variance, _, _ = condition(centre[before], 1 / precision[before], later)
                precision[before] = 1 / variance
