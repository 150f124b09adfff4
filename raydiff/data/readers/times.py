"""Which columns hold the time, where no option names them."""

import numpy as np

from raydiff.data.readers import names
from raydiff.data.readers.cells.kinds import Kind
from raydiff.data.readers.cells.packed import clock_seconds
from raydiff.data.readers.cells.spellings import month_number, parse_stamp
from raydiff.data.readers.cells.zones import is_zone
from raydiff.data.readers.table import TEXT, Column, Table, menu
from raydiff.data.wording import listing
from raydiff.errors import InputError, Notice


def guess_time(table: Table, free: list[Column], value: Column | None) -> list[Column]:
    """Several columns are the parts of a date. Without a `value`, one free column must be left for it."""
    spare = value is None
    ranked = _candidates(free)
    best = max(ranked, key=lambda column: (time_rank(column), column.is_index), default=None)
    parts = date_parts(free) or _nameless_parts(free[: len(free) - spare])
    indexes = [column for column in free if column.is_index and column.kind is Kind.NUMBER]
    numeric = [column for column in free if column.kind is Kind.NUMBER and not numbers_rows(column, table)]
    if parts and (best is None or time_rank(best) < 3):
        time = parts
    elif best and len(free) > spare:
        time = with_clock(table, _among_rivals(table, best, ranked, value))
    elif len(indexes) == 1:
        time = indexes
    elif len(numeric) > spare and numeric[0].runs_in_order and not names.is_label(numeric[0].name):
        time = numeric[:1]
        rising = [column for column in numeric[1:] if column.runs_in_order and not column.name]
        if value and numeric[0].is_counter and rising:
            raise _several_times(table, time + rising)
    else:
        raise InputError(
            f"{table.source}: no column looks like time. Give the time between rows with --dt (in Python, "
            f"dt= or times=), or name the column with --time: {menu(table.columns)}."
        )
    rivals = [column for column in ranked if column not in time and time_rank(column) == 3]
    other = f" --time chooses another, such as {rivals[0]}." if rivals else ""
    table.notices.append(Notice("time-column", f"Time is taken from {listing(map(str, time))}.{other}"))
    return time


def frame_counter(table: Table, free: list[Column], usable: bool) -> list[Column]:
    """Beside --dt, numbered frames show which rows are absent or out of order."""
    for column in free:
        frames = column.kind is Kind.NUMBER and names.is_frame(column.name) and column.varies
        if usable and frames and not (column.numbers % 1).any():
            return [column]
    if ignored := [column for column in free if time_rank(column) or column.is_index]:
        table.notices.append(Notice("time-column", f"The times given replace those in {ignored[0]}."))
    return []


def with_clock(table: Table, column: Column) -> list[Column]:
    """Days and times of day belong together, if they stand side by side or are named so."""
    days = [other for other in table.columns[:100] if _holds_days(other)]
    for day in sorted(days, key=lambda day: abs(day.number + 0.5 - column.number)):
        for clock in sorted(table.columns[:100], key=lambda clock: abs(day.number + 0.5 - clock.number)):
            if column in (day, clock) and clock not in days and _divides(day, clock):
                return [day, clock]
    parts = date_parts(table.columns)
    return [*parts, column] if column.kind is Kind.CLOCK and len(parts) == 3 else [column]


def clock_suffixes(free: list[Column], clock: Column) -> list[Column]:
    """The columns that finish a time of day: AM or PM, an offset from UTC, and a zone's name."""
    suffixes: list[Column] = []
    if clock.sample.dtype != TEXT or not any(":" in cell for cell in clock.sample[:50].tolist()):
        return suffixes
    for column in (column for column in free if column.number > clock.number):
        cells = {str(cell) for cell in column.sample[:600]}
        if column.number != clock.number + len(suffixes) + 1 or cells == {""}:
            break
        # EST may also be Estonia, so a column that is named otherwise holds no zones.
        named = not column.name or {"tz", "zone", "timezone", "offset", "time"} & set(
            names.words(column.name)
        )
        after_offset = suffixes and suffixes[-1].sample[0][:1] in "+-" and all(map(str.isupper, cells))
        if not (
            {cell.upper() for cell in cells} <= {"AM", "PM"}
            or (named and (after_offset or all(map(is_zone, cells))))
        ):
            break
        suffixes.append(column)
    return suffixes


def time_rank(column: Column) -> int:
    if column.kind in (Kind.DATE, Kind.CLOCK):
        return 0 if "remaining" in names.words(column.name) else 3
    return names.time_rank(column.name) if column.kind is Kind.NUMBER else 0


def date_parts(columns: list[Column]) -> list[Column]:
    labels = ["month" if _holds_months(column) else column.name for column in columns]
    return [columns[place] for place in names.date_parts(labels)]


def numbers_rows(column: Column, table: Table) -> bool:
    """The nameless counter that pandas and R write before the named columns."""
    others = [other for other in table.columns[1:] if other.name and other.kind is not Kind.TEXT]
    return (
        column.number == 1
        and not column.name
        and len(others) > 1
        and column.numbers[:2].tolist() in ([0, 1], [1, 2])
    )


def _holds_months(column: Column) -> bool:
    """Names of months or of running seasons, under whatever header."""
    if column.sample.dtype != TEXT or names.part_name(column.name):
        return False
    cells = set(column.sample[:50].tolist())
    return len(cells) > 2 and all(month_number(cell) != cell for cell in cells)


def _candidates(free: list[Column]) -> list[Column]:
    varying = [column for column in free if column.varies] or free
    ranked = [column for column in varying if time_rank(column)]
    # T may be a temperature, and Age a measurement: where some candidates run in order, only they count.
    ordered = [column for column in ranked if column.kind is not Kind.NUMBER or column.runs_in_order]
    ranked = ordered or [column for column in ranked if names.split_unit(column.name)[0] != "T"]
    central = [column for column in ranked if not names.is_bound(column.name)]
    return central if any(time_rank(column) == 3 for column in central) else ranked


def _among_rivals(table: Table, best: Column, ranked: list[Column], value: Column | None) -> Column:
    """Series side by side each have their time on their left. Ages that disagree need a choice."""
    rivals = [column for column in ranked if time_rank(column) == 3 and column.kind is best.kind]
    if best.is_index or len(rivals) < 2:
        return best
    alike = [column for column in rivals if names.stem(column.name) == names.stem(best.name)]
    if value and value.number > best.number and best.name:
        best = [column for column in alike if column.number < value.number][-1]
    ages = [column for column in rivals if names.is_age(column.name) and column not in alike]
    if names.is_age(best.name) and not all(_in_step(best, other) for other in ages):
        raise _several_times(table, [best, *ages])
    return best


def _in_step(one: Column, other: Column) -> bool:
    """Whether they differ only in their unit and origin, rounding apart."""
    if len(one.numbers) != len(other.numbers) or not np.ptp(one.numbers) > 0:
        return False
    steps, others = np.diff(one.numbers), np.diff(other.numbers)
    scaled = steps * np.abs(others).sum() / np.abs(steps).sum()
    return bool(np.mean(np.isclose(np.abs(others), np.abs(scaled), rtol=0.02, atol=0)) > 0.9)


def _several_times(table: Table, columns: list[Column]) -> InputError:
    return InputError(
        f"{table.source}: several columns could be the time. Choose one with --time: {menu(columns)}."
    )


def _nameless_parts(columns: list[Column]) -> list[Column]:
    """Leading columns of year, month and so on, as many as it takes to tell the rows apart."""
    parts: list[Column] = []
    for column, (low, high) in zip(columns, ((1600, 2200), (1, 12), (1, 31), (0, 24), (0, 59)), strict=False):
        numbers = column.numbers if column.kind is Kind.NUMBER and not column.name else np.empty(0)
        if (
            len(numbers) < len(column.sample)
            or ((numbers < low) | (numbers > high) | (numbers % 1 > 0)).any()
        ):
            break
        parts.append(column)
        stamps = list(zip(*(part.numbers for part in parts), strict=True))
        if len(set(stamps)) == len(stamps):
            return parts if len(parts) > 1 and len(stamps) > 12 and stamps == sorted(stamps) else []
    return []


def _divides(day: Column, clock: Column) -> bool:
    named = names.words(clock.name)[:1] in (["time"], ["zeit"], ["uhrzeit"], ["heure"], ["hora"])
    if clock.kind is Kind.CLOCK:
        return named or clock.number == day.number + 1
    if clock.kind is not Kind.NUMBER or len(np.unique(day.sample)) == len(day.sample):
        return False
    packed = named and not clock.unit and clock.numbers.max(initial=0) > 25
    return names.part_name(clock.name) == "hour" or (packed and clock_seconds(clock.numbers) is not None)


def _holds_days(column: Column) -> bool:
    if column.kind is Kind.NUMBER:
        return (
            names.is_date(column.name)
            and column.numbers.min(initial=1e9) > 1e4
            and not (column.numbers % 1).any()
        )
    stamps = (parse_stamp(str(cell)[:26]) for cell in column.sample[:50])
    return column.kind is Kind.DATE and not any(stamp.seconds for stamp in stamps if stamp)
