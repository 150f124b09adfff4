"""The names and units of what is reported, as plain text."""

from raydiff.data.series import Series
from raydiff.data.time_units import DAYS_IN, TRADING

PLURALS = {"century": "centuries"} | {
    unit: f"{unit}s"
    for unit in ("second", "minute", "hour", "day", "week", "month", "quarter", "year", "decade")
}
PLURALS |= {TRADING + unit: TRADING + PLURALS[unit] for unit in DAYS_IN}


def clean(text: str, limit: int = 60) -> str:
    """Text from a file on one short line, without control characters."""
    text = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    return text if len(text) <= limit else text[: limit - 1] + "…"


def time_unit(series: Series) -> str:
    return clean(series.time_unit or "time")


def duration(amount: str, series: Series) -> str:
    """A written number with the unit of time, if there is one: `2.5 days`, but `2.5 ms`."""
    unit = clean(series.time_unit or "")
    return f"{amount} {PLURALS.get(unit, unit)}".strip()


def timed(name: str, series: Series) -> str:
    """The heading of a time: `relaxation time (days)`."""
    return f"{name} ({duration('', series)})" if series.time_unit else name


def value_unit(series: Series) -> str:
    """The unit of the values; where the file gave none, their name stands for it."""
    return clean(series.value_unit or series.name, 30)


def drift_unit(series: Series) -> str:
    return f"{value_unit(series)} / {time_unit(series)}"


def volatility_unit(series: Series) -> str:
    return f"{value_unit(series)} / {root_time_unit(series)}"


def root_time_unit(series: Series) -> str:
    unit = time_unit(series)
    return f"√({unit})" if " " in unit else f"√{unit}"


def value_name(series: Series) -> str:
    return clean(series.name) + (f" ({clean(series.value_unit, 30)})" if series.value_unit else "")


def time_name(series: Series) -> str:
    origin = (series.time_origin or "").removesuffix("T00:00:00")
    unit = duration("", series) + (f" from {clean(origin)}" if origin else "")
    return f"time ({unit.strip()})" if unit else "time"
