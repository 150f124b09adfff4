"""Units of time, by the calendar and in trading days."""

_DAY = 86400.0
_YEAR = 365.25 * _DAY
# Each unit of time: its length in seconds, then its other spellings.
_TIME_UNITS = {
    "fs": (1e-15, "femtosecond"),
    "ps": (1e-12, "picosecond"),
    "ns": (1e-9, "nanosecond"),
    "µs": (1e-6, "us μs microsecond"),
    "ms": (1e-3, "msec millisecond"),
    "second": (1.0, "s sec sekunden"),
    "minute": (60.0, "min"),
    "hour": (3600.0, "h hr"),
    "day": (_DAY, "d jd mjd hjd bjd btjd bkjd rjd tage"),
    "week": (7 * _DAY, "wk"),
    "month": (_YEAR / 12, ""),
    "quarter": (_YEAR / 4, ""),
    "year": (_YEAR, "yr jahr jahre yrbp calbp calyr calyrbp"),
    "decade": (10 * _YEAR, ""),
    "century": (100 * _YEAR, "centuries"),
    "kyr": (1e3 * _YEAR, "ka ky kyear kabp kyrbp calka calkabp millennium millennia"),
    "Myr": (1e6 * _YEAR, "ma"),
}
SECONDS = {unit: seconds for unit, (seconds, _) in _TIME_UNITS.items()}
_SPELLINGS = {
    word.lower(): unit for unit, (_, words) in _TIME_UNITS.items() for word in (unit, *words.split())
}

DAYS_IN = {"day": 1, "week": 5, "month": 21, "quarter": 63, "year": 252}
TRADING = "trading "


def standard_unit(word: str) -> str | None:
    word = word.strip().lower()
    return _SPELLINGS.get(word) or (
        _SPELLINGS.get(word[:-1]) if word.endswith("s") and len(word) > 2 else None
    )


def days_in(unit: str | None) -> int:
    """The trading days in a series' unit of time."""
    return DAYS_IN.get((unit or "").removeprefix(TRADING), 1)
