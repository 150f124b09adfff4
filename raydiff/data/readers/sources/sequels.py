"""Whether a table goes on where an earlier one with the same header stopped, or starts afresh."""

from raydiff.data.readers import names
from raydiff.data.readers.cells.kinds import DATA, Kind, cell_kind
from raydiff.data.readers.cells.numbers import spelled_number
from raydiff.data.readers.cells.spellings import parse_stamp
from raydiff.data.readers.sources.sections import Section

FAR = 3  # times the two tables' own lengths


def goes_on(earlier: Section, later: Section) -> bool:
    """They are one series unless their times show otherwise: by overlapping, or by being of another kind."""
    if not earlier.first or not later.first or _labelled_apart(earlier, later):
        return True
    key = _time_cell(earlier)
    spans = [_span(section, key) for section in (earlier, later)]
    if spans[0] is None or spans[1] is None:
        return True
    (low, high), (next_low, next_high) = spans[0], spans[1]
    if next_low < high and low < next_high:
        return False
    # Years below months, as 2011 is below 201101.
    behind = low - next_high > FAR * (high - low + next_high - next_low)
    return not (behind and cell_kind(earlier.last[key]) is Kind.NUMBER)


def _labelled_apart(earlier: Section, later: Section) -> bool:
    """Trajectories may share their times, where a column tells them apart."""
    cells = zip(earlier.names, earlier.first[0], later.first[0], strict=False)
    return any(
        one != other and (cell_kind(one) is Kind.TEXT or names.is_label(name) or names.is_band(name))
        for name, one, other in cells
    )


def _time_cell(section: Section) -> int:
    def rank(place: int) -> int:
        kind = cell_kind(section.last[place])
        name = section.names[place] if place < len(section.names) else ""
        return -1 if kind not in DATA else names.time_rank(name) if kind is Kind.NUMBER else 3

    return max(range(len(section.last)), key=rank)


def _span(section: Section, key: int) -> tuple[float, float] | None:
    """The least and the greatest time, or None unless the cells run in order."""
    times = [_as_time(row[key]) if key < len(row) else None for row in [*section.first, section.last]]
    known = [time for time in times if time is not None]
    if len(known) < len(times) or known not in (sorted(known), sorted(known, reverse=True)):
        return None
    return min(known), max(known)


def _as_time(cell: str) -> float | None:
    if cell_kind(cell) is Kind.NUMBER:
        number = spelled_number(cell, "," if "," in cell else ".")
        return number if number == number else None
    stamp = parse_stamp(cell)
    if stamp is None or stamp.day is None or not stamp.day.settled:
        return None
    return (stamp.day.first * 12 + stamp.day.second) * 31 + stamp.day.third + stamp.seconds / 86400
