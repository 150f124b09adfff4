"""The reading options, checked."""

import math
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


_ALIASES = {"from": "from_", "start": "from_"}
OPTIONS = frozenset({field.name for field in fields(Options)} | set(_ALIASES))
_CHOICES: dict[str, tuple[Any, ...]] = {
    "duplicates": ("mean", "first", "last"),
    "decimal": (".", ","),
    "age": (True, False),
    "dayfirst": (True, False),
    "noise": (True, False),
}


def parse_options(given: Mapping[str, Any]) -> Options:
    for name in given.keys() - OPTIONS:
        close = get_close_matches(name, OPTIONS, n=1)
        hint = f"Did you mean {close[0]}?" if close else f"The options are {', '.join(sorted(OPTIONS))}."
        raise InputError(f"There is no reading option {name!r}. {hint}")
    chosen = {_ALIASES.get(name, name): value for name, value in given.items() if value is not None}
    for name, choices in _CHOICES.items():
        if name in chosen and chosen[name] not in choices:
            raise InputError(f"--{name} is {chosen[name]!r}. Give {' or '.join(map(repr, choices))}.")
    clocks = [label for label in ("--time", "--dt", "times=") if label.strip("-=") in chosen]
    if len(clocks) > 1:
        raise InputError(f"{' and '.join(clocks)} each set the times. Give only one of them.")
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
