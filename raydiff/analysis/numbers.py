"""Numbers written with as many digits as they deserve."""

import math
from collections.abc import Iterable


def number(value: float | None, resolution: float = 0.0) -> str:
    """Three significant digits, or enough to show a difference of `resolution`."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value) or value == 0:
        return f"{value:g}"
    size = math.floor(math.log10(abs(value)))
    needed = size - math.floor(math.log10(resolution)) + 1 if 0 < resolution < math.inf else 0
    digits = min(max(needed, 3), 15)
    if -4 <= size < max(digits, 7):
        return f"{round(value, digits - 1 - size):,.{max(digits - 1 - size, 0)}f}"
    return f"{value:.{digits - 1}e}"


def estimate(ends: Iterable[float | None]) -> str:
    """A lower end, a median and an upper end, as `median (lower to upper)`."""
    lower, median, upper = (math.nan if end is None else float(end) for end in ends)
    resolution = (upper - lower) / 4
    return f"{number(median, resolution)} ({number(lower, resolution)} to {number(upper, resolution)})"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
