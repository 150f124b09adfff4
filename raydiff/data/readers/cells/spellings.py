"""The ways in which one date or time of day is written."""

import re
from calendar import monthrange
from datetime import date
from functools import lru_cache
from typing import NamedTuple

# English, German, French, Spanish, Italian, Portuguese and Dutch. Any unambiguous start of a name will do.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
# A running season stands at its middle month: DJF is January, and NDJ is December.
_MONTHS |= {"djfmamjjasondj"[month - 1 : month + 2]: month for month in range(1, 13)}
_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,4}):(\d\d)(?::(\d\d))?([.,]\d+)?\s*(?:([ap])\.?m\b\.?)?"
    r"\s*((?:z|[a-z]{3,4}|(?-i:[A-Z]{5}))?\s*(?:[+-]\d\d?(?::?\d\d)?)?)(?![\w:])"
    # After an offset, the zone may be named as well: CEST, +03, (Central European Time) or [Europe/Paris].
    r"(?:(?<=\d)\s*(?:(?-i:[A-Z]{3,5})|[+-]\d{2,4}|\([\w ]+\)|\[[\w/+-]+\])$)?",
    re.IGNORECASE | re.ASCII,
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[T _](\d\d):?(\d\d):?(\d\d(?:\.\d+)?)?(Z|[+-][\d:]{2,5})?")
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son|lun|mer|jeu|ven|dim)[a-z]*"
    r"|mardi|mo|di|mi|do|fr|sa|so)\.?,?\s+"
)
# Rarer ways to write a time of day, and the usual way for each. A span of time is placed at its start.
_RESPELLINGS = [
    (re.compile(r"^(.+\d:\d\d) [-–] .*\d:\d\d$"), r"\1"),
    (re.compile(r" Uhr$"), ""),
    (re.compile(r"(?<=\d{4} )(\d\d?)\.(\d\d)\.(\d\d)$"), r"\1:\2:\3"),
    (re.compile(r"(?<=\d{4} )(\d\d?)h(\d\d)$"), r"\1:\2"),
    (re.compile(r"(?<![\d:])(\d\d?:\d\d:\d\d):(\d{3})$"), r"\1.\2"),
]
_DURATION = re.compile(r"(\d{1,5}) days?,? (\d\d?):(\d\d):(\d\d)(\.\d+)?", re.ASCII)
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de|at)\b|(?<=\d)t$|[日일]")
_FIELD = r"([0-9]{1,4}|[^\W\d_年月]{3,10})"
_BETWEEN = r"(?:[-/.,年月년월] ?| |\. ?,? ?|(?<=\d)(?=\D)|(?<=\D)(?=\d))"
_FIELDS = re.compile(rf"{_FIELD}{_BETWEEN}{_FIELD}(?:{_BETWEEN}{_FIELD})?[.月월]?")
_DAY_FRACTION = re.compile(r"(\d{4}-\d\d-\d\d)(\.\d+)")
_PERIOD = re.compile(r"(\d{4})[-: ]?([qmwhs])(\d\d?)|([qh])(\d)[-/ ]?(\d{4})")
_MONTHS_IN = {"m": 1, "q": 3, "h": 6, "s": 6}


class Day(NamedTuple):
    """Three numbers in the order year, month, day if `settled`, and otherwise as they were written.

    A week, a month or a longer period is given by its first day, and lasts for `length` days.
    """

    first: int
    second: int
    third: int
    settled: bool = True
    short_year: bool = False
    length: int = 1


class Stamp(NamedTuple):
    """A day, a time in seconds from midnight, or both. A date with no time of day is not `timed`."""

    day: Day | None
    seconds: float = 0.0
    zone: str = ""
    timed: bool = True


def month_number(cell: str) -> str:
    """A month's name, or a running season's, as its number. Anything else stays as it is."""
    return str(_MONTHS.get(cell.lower().rstrip("."), cell))


def parse_stamp(text: str) -> Stamp | None:
    if len(text) > 90:
        return None
    text = text if text.isascii() else " ".join(text.split())  # Some programs write spaces that do not break.
    stamp = _parse_stamp(text)
    if stamp and stamp.zone != "UHR":
        return stamp
    if duration := _DURATION.fullmatch(text):
        days, hours, minutes, seconds = map(int, duration.groups()[:4])
        return Stamp(None, ((days * 24 + hours) * 60 + minutes) * 60 + seconds + float(duration[5] or 0))
    for pattern, usual in _RESPELLINGS:
        if pattern.search(text):
            return _parse_stamp(pattern.sub(usual, text))
    return None


def _parse_stamp(text: str) -> Stamp | None:
    if compact := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}".format(*compact.groups("00")[:6]) + (compact[7] or "")
    if fraction := _DAY_FRACTION.fullmatch(text):
        return Stamp(_parse_day(fraction[1]), float(fraction[2]) * 86400)
    clock = _CLOCK.search(text) if ":" in text else None
    if clock is None:
        day = _parse_day(text)
        return Stamp(day, timed=False) if day else None
    seconds = _seconds(*clock.groups()[:5])
    rest = f"{text[: clock.start()]} {text[clock.end() :]}".strip(" ,_")
    if seconds is None:
        return None
    zone = clock[6].replace(" ", "").upper()
    if not rest:
        return Stamp(None, seconds, zone.removeprefix("UHR"))
    day = _parse_day(rest)
    return Stamp(day, seconds, zone) if day and seconds <= 86401 else None


def _seconds(
    hour: str, minute: str, second: str | None, fraction: str | None, half: str | None
) -> float | None:
    part = float("0." + fraction[1:]) if fraction else 0.0
    if int(minute) > 59 or int(second or 0) > 60:
        return None
    if second is None and fraction:  # a stopwatch: minutes and seconds
        return int(hour) * 60 + int(minute) + part
    hours = int(hour) % 12 + 12 * (half in "pP") if half else int(hour)
    return hours * 3600 + int(minute) * 60 + int(second or 0) + part


@lru_cache(maxsize=4096)
def _parse_day(text: str) -> Day | None:
    text = " ".join(_FILLER.sub("", _WEEKDAY.sub("", text.lower())).split())
    if period := _PERIOD.fullmatch(text):
        return _period(int(period[1] or period[6]), period[2] or period[4], int(period[3] or period[5]))
    match = _FIELDS.fullmatch(text)
    if match is None:
        return None
    fields = [field for field in match.groups() if field]
    numbers = [field for field in fields if field.isascii() and field.isdigit()]
    words = [field for field in fields if field not in numbers]
    if words:
        return _named(_MONTHS[words[0]], numbers) if len(words) == 1 and words[0] in _MONTHS else None
    return _numeric(numbers, text)


def _period(year: int, letter: str, number: int) -> Day | None:
    if letter != "w":
        return _months(year, (number - 1) * _MONTHS_IN[letter] + 1, _MONTHS_IN[letter])
    try:
        return Day(*date.fromisocalendar(year, number, 1).timetuple()[:3])._replace(length=7)
    except ValueError:
        return None


def _months(year: int, month: int, count: int = 1) -> Day:
    # The calendar repeats every 400 years. A month that does not exist is refused later, with its place.
    real = range(max(month, 1), min(month + count, 13))
    return Day(year, month, 1, length=sum(monthrange(2000 + year % 400, each)[1] for each in real))


def _named(month: int, numbers: list[str]) -> Day | None:
    day, year = ["1", *numbers][-2:]
    if len(day) == 4:
        day, year = year, day
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    found = Day(int(year), month, int(day)) if len(numbers) > 1 else _months(int(year), month)
    return found._replace(short_year=len(year) == 2)


def _numeric(numbers: list[str], text: str) -> Day | None:
    lengths = [len(number) for number in numbers]
    if len(numbers) == 2:
        if not re.search("[-/年년]", text) or sorted(lengths) not in ([1, 4], [2, 4]):
            return None
        month, year = sorted(numbers, key=len)
        return _months(int(year), int(month))
    # Three numbers with mixed separators, commas or spaces are three cells, not a date.
    if not re.fullmatch(r"\d+([-/.]) ?\d+\1 ?\d+\.?|\d+[年년].*", text) or lengths[1] > 2:
        return None
    first, second, third = map(int, numbers)
    if lengths[0] == 4 and lengths[2] <= 2:
        return Day(first, second, third)
    if lengths[0] <= 2 and lengths[2] in (2, 4):
        return Day(first, second, third, settled=False, short_year=lengths[2] == 2)
    return None
