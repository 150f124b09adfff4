"""Exact skeletons of the diffusion's bridges, by rejection from Brownian ones."""

import math
from typing import NamedTuple

import numpy as np

from raydiff.diffusion.course import Course, killing_along
from raydiff.diffusion.killing import PiecewisePolynomial, killing_at
from raydiff.numerics.arrays import Floats, Integers
from raydiff.numerics.compiling import inlined, kernel
from raydiff.numerics.simd import WIDTH
from raydiff.numerics.streams import Stream, exponential, normal, restart, uniform

TRIES = 4
HOPELESS = 3.0  # a try succeeds about exp(lower bound × length) of the time; past this, halve at once
MAX_DEPTH = 256
FAILED, FULL = -1, -2

Place = tuple[float, float]  # a fraction of an interval, and the path's offset from the chord there


class Skeleton(NamedTuple):
    """Points in time order. Block b holds those from `starts[b]`, and `owners` are their intervals."""

    starts: Integers
    owners: Integers
    fractions: Floats
    offsets: Floats

    @classmethod
    def empty(cls, blocks: int, capacity: int) -> "Skeleton":
        size = capacity + WIDTH
        return cls(np.zeros(blocks + 1, np.int64), np.zeros(size, np.int32), np.zeros(size), np.zeros(size))


class Imputation(NamedTuple):
    """The bounds on the killing rate, the random key, and the most points that may be tried."""

    lower: float
    ceiling: float
    key: tuple[int, int, int]
    max_work: int
    max_points: int


class Bridge(NamedTuple):
    interval: int
    duration: float
    start: float
    rise: float
    lower: float
    ceiling: float


@inlined
def killing_on(pieces: PiecewisePolynomial, course: Course | None, bridge: Bridge, place: Place) -> float:
    """Per unit of the interval's duration before any pace of the course, as its offsets are."""
    if course is None:
        return killing_at(pieces, bridge.start + place[0] * bridge.rise + place[1])
    pace = course.paces[bridge.interval]
    x = bridge.start + place[0] * bridge.rise + math.sqrt(pace) * place[1]
    killing, change = killing_along(pieces, course, bridge.interval, place[0], x)
    return pace * killing + change / bridge.duration


@inlined
def _lower(course: Course | None, lower: float, duration: float, span: float) -> float:
    """Drivers change by the calendar, and so faster for the diffusion where its time is slow."""
    if course is None:
        return lower
    return lower * span / duration if duration > 0 else lower


@inlined
def _attempt(
    pieces: PiecewisePolynomial,
    course: Course | None,
    bridge: Bridge,
    ends: tuple[Place, Place],
    wait: float,
    stream: Stream,
    out: Skeleton,
    count: int,
) -> tuple[int, float, int]:
    """Propose the points between two places, stopping at the first that rejects.

    `wait` is a unit exponential, of which the unused part is another. Returns the new count (or FAILED
    or FULL), the next wait, and the number of points tried.
    """
    (first, offset), (last, last_offset) = ends
    rate = bridge.ceiling - bridge.lower
    spacing = 1 / rate
    per_wait = spacing / bridge.duration
    left, excess, tried = (last - first) * bridge.duration * rate, offset - last_offset, 0
    while wait < left:
        if count + WIDTH >= len(out.owners):
            return FULL, wait, tried
        kept = (left - wait) / left
        left -= wait
        excess = excess * kept + math.sqrt(wait * kept * spacing) * normal(stream)
        fraction, offset = last - left * per_wait, last_offset + excess
        wait, tried = exponential(stream), tried + 1
        killing = killing_on(pieces, course, bridge, (fraction, offset))
        if bridge.lower + rate * uniform(stream) < killing:
            return FAILED, wait, tried
        out.owners[count], out.fractions[count], out.offsets[count] = bridge.interval, fraction, offset
        count += 1
    return count, wait - left, tried


@inlined
def between(bridge: Bridge, before: Place, after: Place, at: float, stream: Stream) -> Place:
    """A Brownian bridge from one place to another, at the fraction `at`."""
    weight = (at - before[0]) / (after[0] - before[0])
    spread = math.sqrt(bridge.duration * weight * (after[0] - at))
    return at, before[1] + weight * (after[1] - before[1]) + spread * normal(stream)


@inlined
def _reveal(old: Skeleton, cursor: int, bridge: Bridge, ends: tuple[Place, Place], stream: Stream) -> Place:
    """The current path at a random time in the middle half. Between its points it is a Brownian bridge."""
    before, after = ends
    at = before[0] + (0.25 + 0.5 * uniform(stream)) * (after[0] - before[0])
    for point in range(cursor, old.starts[-1]):
        if old.owners[point] != bridge.interval or old.fractions[point] >= after[0]:
            break
        if old.fractions[point] > at:
            after = (old.fractions[point], old.offsets[point])
            break
        before = (old.fractions[point], old.offsets[point])
    return between(bridge, before, after, at, stream)


@inlined
def _skip(old: Skeleton, cursor: int, interval: int, fraction: float) -> int:
    """The first old point after a given time."""
    while cursor < old.starts[-1] and (
        old.owners[cursor] < interval
        or (old.owners[cursor] == interval and old.fractions[cursor] <= fraction)
    ):
        cursor += 1
    return cursor


@kernel
def impute(
    pieces: PiecewisePolynomial,
    course: Course | None,
    task: Imputation,
    blocks: tuple[Integers, int],
    timing: tuple[Floats, Floats],
    nodes: Floats,
    old: Skeleton,
    out: Skeleton,
    scratch: tuple[Stream, Floats],
) -> int:
    """Draw every interval's skeleton into `out`. Returns the work done, or FULL if `out` is too small.

    `timing` holds each interval's duration and its span, which is no less. Its ceiling is raised by their
    ratio. The caller must discard `out` if the work exceeds `task.max_work`.
    """
    (starts, first_block), (stream, pending), (durations, spans) = blocks, scratch, timing
    count = work = 0
    for block in range(len(starts) - 1):
        restart(stream, task.key, first_block + block)
        wait, cursor = exponential(stream), old.starts[block]
        for interval in range(starts[block], starts[block + 1]):
            spare = (spans[interval] - durations[interval]) * task.ceiling
            lower = _lower(course, task.lower, durations[interval], spans[interval])
            mass = durations[interval] * (task.ceiling - lower) + spare
            if mass <= wait and -lower * durations[interval] < HOPELESS:
                wait -= mass
                continue
            rise, ceiling = nodes[interval + 1] - nodes[interval], task.ceiling + spare / durations[interval]
            bridge = Bridge(interval, durations[interval], nodes[interval], rise, lower, ceiling)
            ends, depth, failures = ((0.0, 0.0), (1.0, 0.0)), 0, 0
            while True:
                hope = -lower * bridge.duration * (ends[1][0] - ends[0][0]) < HOPELESS
                if work > task.max_work:
                    return work
                if (hope and failures < TRIES) or depth == MAX_DEPTH:
                    result, wait, tried = _attempt(pieces, course, bridge, ends, wait, stream, out, count)
                    work, failures = work + tried, failures + 1
                    if result == FULL:
                        return FULL
                    if result == FAILED:
                        continue
                    count = result
                    if depth == 0:
                        break
                    depth -= 1
                    ends = (ends[1], (pending[depth, 0], pending[depth, 1]))
                else:
                    # Failure does not depend on the current path, so falling back keeps the target law.
                    cursor = _skip(old, cursor, interval, ends[0][0])
                    pending[depth, 0], pending[depth, 1] = ends[1]
                    ends = (ends[0], _reveal(old, cursor, bridge, ends, stream))
                    depth, work = depth + 1, work + 1
                failures = 0
        out.starts[block + 1] = count
    return work
