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
    """A lower end, a median and an upper end as `median (lower to upper)`, to the same decimal place."""
    lower, median, upper = (math.nan if end is None else float(end) for end in ends)
    width = upper - lower
    if not 1e-13 * abs(median) < width < math.inf or 0 < 5 * lower < 5 * median < upper:
        written = [number(each) for each in (median, lower, upper)]
    else:
        place, size = math.floor(math.log10(width / 3)) - 1, math.floor(math.log10(max(-lower, upper)))
        power = 0 if -5 <= size < 7 else size
        rounded = (round(each, -place) / 10.0**power + 0.0 for each in (median, lower, upper))
        suffix = f"e{power:+03d}" if power else ""
        written = [f"{each:,.{max(power - place, 0)}f}{suffix}" for each in rounded]
    return "{} ({} to {})".format(*written)


def rhat(value: float) -> str:
    """Rounded up, so that a failing R-hat never reads as 1.010."""
    return f"{math.ceil(1000 * value) / 1000:.3f}" if value < 10 else number(value)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
