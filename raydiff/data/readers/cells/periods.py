"""Names of columns that are themselves times, as in a table with a column for each year."""

import re

from raydiff.data.readers.cells.spellings import parse_stamp

FEWEST = 5
# 1990, Y1990, X1990, YR1990, F1990, or 1990 [YR1990].
_YEAR = re.compile(r"(?:[XYF]|YR|FY)?([12]\d{3})(?:\.0| \[\w+\])?", re.IGNORECASE)


def period_labels(names: list[str]) -> dict[int, str]:
    """The years or dates among `names`, by position, if they are many, distinct and in order."""
    years = {place: match[1] for place, name in enumerate(names) if (match := _YEAR.fullmatch(name))}
    order = list(years.values())
    if _are_many(years, names) and order in (sorted(order), sorted(order, reverse=True)):
        return years
    dates = {place: name for place, name in enumerate(names) if (stamp := parse_stamp(name)) and stamp.day}
    return dates if _are_many(dates, names) else {}


def _are_many(labels: dict[int, str], names: list[str]) -> bool:
    """Up to two columns of flags or notes may follow each."""
    return len(set(labels.values())) == len(labels) >= max(FEWEST, len(names) / 4)
