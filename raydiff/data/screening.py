"""Finds data that no diffusion describes, before any time is spent on a fit."""

import numpy as np
from numpy.typing import NDArray

from raydiff.data.angles import unwrapped, warn_of_wrapping
from raydiff.data.memory import Well, find_wells, lasting_memory, local_memory, standard_ranks, step_memory
from raydiff.data.outliers import find_outliers
from raydiff.data.series import Series
from raydiff.data.wording import count, date_text, listing, quote
from raydiff.errors import InputError, Notice, UnfittableError

MIN_STEPS = 10
FEW_LEVELS = 8
# Sampled once per relaxation time, neighbours correlate by 1/e = 0.37, and the fit is sound.
RELAXED = 0.37
FAINT = 0.2


def screen(series: Series, *, noisy: bool) -> list[Notice]:
    """Raises UnfittableError where a fit would mean nothing, and warns where it may mislead.

    `noisy` says that the fit has a measurement error, which then explains a lack of memory.
    """
    _check_length(series, noisy)
    _check_levels(series, noisy)
    _check_line(unwrapped(series))
    if series.period:  # Steps on a circle are bounded, and the measures of memory are for a line.
        return []
    return warn_of_wrapping(series) or _warn_of_outliers(series) + _check_memory(series, noisy)


def _check_length(series: Series, noisy: bool) -> None:
    gaps = np.diff(series.times)
    steps = int((series.linked & (gaps > 0)).sum())
    if steps < MIN_STEPS:
        several = not series.linked.all()
        raise UnfittableError(
            f"Too few points: the series has {count(len(series), 'observation')}, with "
            f"{count(steps, 'step')} in time{' within trajectories' if several else ''}. A fit needs at "
            f"least {MIN_STEPS} steps, and a few hundred to say much. Give a longer series, or check "
            f"{'--id, ' if several else ''}--where, --from and --to."
        )
    for row in np.flatnonzero(series.linked & (gaps == 0) & (not noisy))[:1]:
        raise InputError(
            f"The time {_time(series, row)} is repeated, which exact observations cannot be. Average such "
            "rows with --duplicates mean, or treat them as repeated measurements with --noise."
        )


def _check_levels(series: Series, noisy: bool) -> None:
    if not np.diff(series.values)[series.linked].any():
        levels = np.unique(series.values)
        how = f"every value is {levels[0]:g}" if len(levels) == 1 else "no trajectory ever changes"
        raise UnfittableError(
            f"{_name(series)} is constant: {how}, so there is no drift or volatility to estimate. "
            "Choose another column with --value, or another period with --from and --to."
        )
    levels = np.unique(series.values)
    # Rounding to a handful of levels is a kind of measurement error. Two or three states are not.
    if len(levels) <= (3 if noisy else FEW_LEVELS) and len(series) >= 3 * len(levels):
        raise UnfittableError(
            f"{_name(series)} takes only {len(levels)} distinct values "
            f"({listing(f'{level:g}' for level in levels)}). A diffusion moves continuously, not between "
            "discrete levels. If the values were rounded, export more "
            f"digits{'' if noisy or len(levels) <= 3 else ' or give --noise'}. If they are states or "
            "counts, fit a Markov chain instead."
        )


def _check_line(series: Series) -> None:
    groups = np.r_[0, np.cumsum(~series.linked)]
    sizes = np.bincount(groups)

    def centred(numbers: NDArray[np.float64]) -> NDArray[np.float64]:
        deviations = numbers - (np.bincount(groups, numbers) / sizes)[groups]
        return deviations - (np.bincount(groups, deviations) / sizes)[groups]

    times, values = centred(series.times), centred(series.values)
    times /= np.abs(times).max()
    spreads = np.bincount(groups, times * times)
    slopes = np.bincount(groups, times * values) / np.where(spreads > 0, spreads, 1)
    scatter = np.abs(values - slopes[groups] * times).max()
    span = np.ptp(values)
    # A line that was written with few digits strays from itself by its rounding.
    if sizes.max() > 2 and scatter <= max(1e-6 * span, min(0.8 * _rounding(series.values), 0.05 * span)):
        raise UnfittableError(
            f"{_name(series)} is a straight line in time, with no randomness from which to estimate a "
            "volatility. It may be a counter or a second clock: choose another column with --value."
        )


def _rounding(values: NDArray[np.float64]) -> float:
    """The last decimal place in use, if it is within seven digits of the values' range."""
    top = int(np.floor(np.log10(np.ptp(values))))
    for place in range(top, max(top - 8, -300), -1):
        scaled = values[:: len(values) // 1000 + 1] / 10.0**place
        if np.abs(scaled).max() < 1e12 and np.abs(scaled - np.rint(scaled)).max() < 1e-3:
            return 10.0**place
    return 0.0


def _warn_of_outliers(series: Series) -> list[Notice]:
    wild = find_outliers(series)
    if not len(wild):
        return []
    value = float(series.values[wild[0]])
    place = _time(series, wild[0])
    if series.labels and series.trajectory is not None:
        place += f" of trajectory {quote(series.labels[series.trajectory[wild[0]]])}"
    others = (
        f" So {'does' if len(wild) == 2 else 'do'} {count(len(wild) - 1, 'other value')}."
        if len(wild) > 1
        else ""
    )
    message = (
        f"The value {value:g} at time {place} is an outlier: it lies far from its neighbours.{others} "
        "A diffusion can explain that only by a huge volatility, which distorts the fit. If it is a fault, "
        f"correct it or leave it out with --missing {value!r}."
    )
    return [Notice("outlier", message)]


def _check_memory(series: Series, noisy: bool) -> list[Notice]:
    ranks = standard_ranks(series.values)
    memory = step_memory(series, ranks)
    if memory.correlation >= FAINT:
        if noisy:
            return []
        wells = find_wells(series)
        return _warn_of_fast_wells(series, wells) or _warn_of_noise(series, ranks, wells)
    found = f"the correlation between successive values is {memory.correlation:.2f}"
    if lasting_memory(series, ranks).score > 3.5 and memory.score > -3:
        message = (
            f"Measurement noise seems to swamp a slower signal: {found}, yet some memory lasts for many "
            "steps. Taken as exact, the noise passes for volatility. Give --noise, or stated errors with "
            "--error."
        )
        return [] if noisy else [Notice("measurement-noise", message)]
    if not noisy and memory.score < -4:
        raise UnfittableError(
            f"{_name(series)} zigzags: {found}, and for a diffusion it is positive. If two series alternate "
            "in the rows, part them with --id or --where. If these are increments, fit their running sum."
        )
    # A short series may show no memory by chance. It is refused only if a usable memory is ruled out.
    if not noisy and memory.score < 2.5 and memory.correlation + 3 * memory.error < RELAXED:
        raise UnfittableError(
            f"{_name(series)} looks like white noise: {found}, so each is independent of the last, and "
            "drift cannot be told from volatility. Sample it more often. If these are returns or "
            "increments, fit their running sum. If measurement error hides a slow signal, give --noise."
        )
    if noisy and memory.score >= 3:
        return []
    message = (
        f"Successive values are nearly independent, like white noise: {found}. The series is sampled more "
        "slowly than it relaxes, or is too short to tell, so the data only bound its speed from below. "
        "Sample it more often, or for longer."
    )
    return [Notice("too-coarse", message)]


def _warn_of_fast_wells(series: Series, wells: list[Well]) -> list[Notice]:
    """Rare hops between wells give the whole series a long memory, even where each well has none."""
    fast = [well for well in wells if well.memory.correlation + 2 * well.memory.error < FAINT]
    if len(wells) < 2 or sum(well.pairs for well in fast) < series.linked.sum() / 4:
        return []
    message = (
        "The series is sampled more slowly than its wells relax. Near "
        f"{listing(f'{well.centre:.3g}' for well in fast)}, successive values are nearly independent "
        f"(correlation {listing(f'{well.memory.correlation:.2f}' for well in fast)}), so the data only "
        "bound drift and volatility from below, and the fit may be slow. Save the series more often. If "
        "the scatter is measurement error, give --noise."
    )
    return [Notice("too-coarse", message)]


def _warn_of_noise(series: Series, ranks: NDArray[np.float64], wells: list[Well]) -> list[Notice]:
    """Only heavy noise shows before a fit. The checks after it find lighter noise."""
    if not wells:
        return []
    local = local_memory(series, ranks)
    within = np.average([well.memory.correlation for well in wells], weights=[well.pairs for well in wells])
    if local.correlation + local.error > RELAXED or local.correlation + 3 * local.error > within:
        return []
    message = (
        "The values seem to hold heavy measurement noise: each step tends to undo the one before it "
        f"(correlation {(local.correlation - 1) / 2:.2f}, where pure noise gives -0.50). Taken as exact, the "
        "noise passes for volatility, and the fit may be slow. Give --noise, or stated errors with --error."
    )
    return [Notice("measurement-noise", message)]


def _name(series: Series) -> str:
    return "The series" if series.name == "value" else f"The series {quote(series.name)}"


def _time(series: Series, row: int | np.integer) -> str:
    date = series.date(row)
    return f"{series.times[row]:.12g}" if date is None else date_text(date)
