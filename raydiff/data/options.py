"""The reading options, checked."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from difflib import get_close_matches
from typing import Any

from raydiff.errors import InputError


@dataclass(frozen=True)
class Options:
    """None leaves a choice to be guessed. `raydiff.read` documents each field."""

    time: Any = None
    value: Any = None
    dt: float | None = None
    times: Any = None
    id: Any = None
    where: tuple[tuple[Any, str], ...] = ()
    from_: Any = None
    to: Any = None
    time_unit: str | None = None
    age: bool | None = None
    duplicates: str | None = None
    missing: tuple[str, ...] = ()
    dayfirst: bool | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    error: Any = None
    noise: bool = False
    table: tuple[range, ...] = ()
    every: int = 1
    trading_days: bool = False


_ALIASES = {"from": "from_", "start": "from_"}
OPTIONS = frozenset({field.name for field in fields(Options)} | set(_ALIASES))
_CHOICES: dict[str, tuple[Any, ...]] = {
    "duplicates": ("mean", "first", "last"),
    "decimal": (".", ","),
    "age": (True, False),
    "dayfirst": (True, False),
    "noise": (True, False),
    "trading_days": (True, False),
}


def parse_options(given: Mapping[str, Any]) -> Options:
    for name in given.keys() - OPTIONS:
        close = get_close_matches(name, OPTIONS, n=1)
        hint = f"Did you mean {close[0]}?" if close else f"The options are {', '.join(sorted(OPTIONS))}."
        raise InputError(f"There is no reading option {name!r}. {hint}")
    chosen = {_ALIASES.get(name, name): value for name, value in given.items() if value is not None}
    for name, choices in _CHOICES.items():
        if name in chosen and chosen[name] not in choices:
            flag = name.replace("_", "-")
            raise InputError(f"--{flag} is {chosen[name]!r}. Give {' or '.join(map(repr, choices))}.")
    clocks = [label for label in ("--time", "--dt", "times=") if label.strip("-=") in chosen]
    if len(clocks) > 1:
        raise InputError(f"{' and '.join(clocks)} each set the times. Give only one of them.")
    if "dt" in chosen and chosen.get("trading_days"):
        raise InputError("--dt and --trading-days each set the time between rows. Give only one of them.")
    chosen["every"], chosen["table"] = _stride(chosen.get("every", 1)), _tables(chosen.get("table", ()))
    if "dt" in chosen:
        chosen["dt"] = _step(chosen["dt"])
    if not isinstance(chosen.get("time_unit", ""), str):
        raise InputError(f"--time-unit is {chosen['time_unit']!r}. Give a name, such as day or year.")
    chosen["where"] = _conditions(chosen.get("where", ()))
    chosen["missing"] = tuple(str(mark).strip() for mark in _several(chosen.get("missing", ())))
    return Options(**chosen)


def _step(dt: Any) -> float:
    try:
        step = float(dt)
    except (TypeError, ValueError):
        step = math.nan
    if not 0 < step < math.inf:
        raise InputError(f"--dt is {dt!r}. Give the time between rows as a positive number.")
    return step


def _stride(every: Any) -> int:
    if not re.fullmatch(r"[1-9]\d{0,17}(?:\.0)?", str(every)):
        raise InputError(
            f"--every is {every!r}. Give a whole number from 1, such as 5 for every fifth value."
        )
    return int(str(every).removesuffix(".0"))


def _tables(table: Any) -> tuple[range, ...]:
    parts = [part.strip() for each in _several(table) for part in str(each).split(",")]
    found = [re.fullmatch(r"([1-9]\d{0,8})(?:-([1-9]\d{0,8}))?", part) for part in parts]
    spans = tuple(range(int(match[1]), int(match[2] or match[1]) + 1) for match in found if match)
    if len(spans) < len(parts) or not all(spans):
        raise InputError(f"--table is {table!r}. Give a number from 1, or several to join, as in 2,3 or 2-5.")
    return spans


def _several(option: Any) -> list[Any]:
    return list(option) if isinstance(option, Iterable) and not isinstance(option, str) else [option]


def _conditions(where: Any) -> tuple[tuple[Any, str], ...]:
    if isinstance(where, Mapping):
        return tuple((column, str(text)) for column, texts in where.items() for text in _several(texts))
    conditions = []
    for condition in _several(where):
        column, equals, text = str(condition).partition("=")
        if not equals or not column.strip():
            raise InputError(f"--where is {condition!r}. Write it as COLUMN=TEXT, such as Filter=g.")
        conditions.append((column.strip(), text.strip()))
    return tuple(conditions)
