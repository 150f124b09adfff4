"""A cell's settings: nested tables, addressed by dotted keys such as model.potential.penalty.3."""

import os
from collections.abc import Iterable, Mapping
from datetime import date, time
from difflib import get_close_matches
from typing import Any

import numpy as np

from raydiff.data.declaring import Option
from raydiff.data.options import READING
from raydiff.errors import InputError
from raydiff.fitting.options import FITTING, OF_FIT, OF_SWEEP
from raydiff.model.family.textbook import SPLINES
from raydiff.model.spec import FamilySpec, LampertiSpec, ModelSpec, PotentialSpec

Tables = dict[str, Any]


def _key(name: str) -> str:
    return f"{'fit' if name in FITTING else 'data'}.{name.rstrip('_')}"


def _spellings(option: Option) -> list[str]:
    sections = [section for section, group in (("data", READING), ("fit", FITTING)) if option.name in group]
    keys = [f"{section}.{name}" for section in sections for name in (option.name, *option.aliases)]
    return [*keys, *option.sweep_aliases]


def _names_in(section: str) -> list[str]:
    return sorted(key.removeprefix(f"{section}.") for key in OPTIONS if key.startswith(f"{section}."))


def _holding(kind: str) -> list[str]:
    return [key for key, option in OPTIONS.items() if option.holds == kind]


OPTIONS = {_key(name): option for name, option in OF_FIT.items() if option.in_sweeps == "key"}
SECTIONS: dict[str, list[str]] = {
    "": ["data", "fit", "model", "validation"],
    "data": ["file", *_names_in("data")],
    "fit": _names_in("fit"),
    "model": list(ModelSpec.model_fields),
    "model.family": list(FamilySpec.model_fields),
    "model.potential": list(PotentialSpec.model_fields),
    "model.lamperti": list(LampertiSpec.model_fields),
    "validation": ["test_fraction"],
}
ALIASES = {spelling: key for key, option in OPTIONS.items() for spelling in _spellings(option)}
TABLE_VALUED = (
    "model.potential.penalty",
    "model.lamperti.penalty",
    "model.family.priors",
    *_holding("table"),
)
ARRAY_VALUED = ("data.file", *_holding("array"))
LEFT_OUT = ("none", "auto")  # TOML has no null.
IN_MEMORY = "<in memory>"


def known_key(key: str) -> str:
    """The one spelling of a section, a setting, or an entry of a setting that is itself a table."""
    key = ALIASES.get(key, key)
    section = ""
    for part in key.split("."):
        if section in TABLE_VALUED:
            break
        if section not in SECTIONS:
            raise InputError(f"{key} is not a setting: {section} takes one value, and has no parts.")
        if part not in SECTIONS[section]:
            raise InputError(f"{key} is not a setting. {_hint(section, part)}")
        section = f"{section}.{part}".lstrip(".")
    return key


def leaves(key: str, value: Any) -> dict[str, Any]:
    """What `key = value` sets, by dotted key. None stands for a setting that is left out."""
    key = known_key(key)
    if key == "data" and not isinstance(value, Mapping):
        key = "data.file"
    if key == "model.family" and not isinstance(value, Mapping):
        # A name alone is a whole family, and so outranks any formulas outside the grid.
        name = None if value in (*LEFT_OUT, SPLINES, None) else value
        return {f"{key}.{each}": None for each in SECTIONS[key]} | {f"{key}.name": name}
    if key in SECTIONS:
        if not isinstance(value, Mapping):
            raise InputError(f"{key} must be a table of settings, not {value!r}.")
        found: dict[str, Any] = {}
        for name, inner in value.items():
            found |= leaves(f"{key}.{name}", inner)
        return found
    if key in TABLE_VALUED and isinstance(value, Mapping):
        return {key: {str(name): inner for name, inner in value.items()}}
    if (
        key in ARRAY_VALUED
        and isinstance(value, list | tuple)
        and any(isinstance(v, float | int) for v in value)
    ):
        return {key: np.asarray(value)}
    may_be_text = key.startswith("data.") and key != "data.error"
    return {key: None if isinstance(value, str) and value in LEFT_OUT and not may_be_text else value}


def overlaid(base: dict[str, Any], changes: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """`base` with each of `changes` applied. Entries of a penalty are merged into its table."""
    merged = dict(base)
    for change in changes:
        for key, value in change.items():
            table = next((table for table in TABLE_VALUED if key.startswith(f"{table}.")), None)
            if table is None:
                merged[key] = value
                continue
            before = merged.get(table) or {}
            if not isinstance(before, dict):
                raise InputError(
                    f"{key} cannot be set unless {table} is a table. Write it as {{NAME = VALUE}}."
                )
            entries = before | {key.removeprefix(f"{table}."): value}
            merged[table] = {name: entry for name, entry in entries.items() if entry is not None} or None
    return {key: value for key, value in merged.items() if value is not None}


def nested(flat: Mapping[str, Any]) -> Tables:
    tables: Tables = {}
    for key, value in flat.items():
        *sections, name = key.split(".")
        table = tables
        for section in sections:
            table = table.setdefault(section, {})
        table[name] = value
    return tables


def plain(value: Any) -> Any:
    """A setting as JSON holds it. Data given as objects are known by their fingerprints instead."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return {str(name): plain(inner) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [plain(inner) for inner in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, date | time):
        return value.isoformat()
    return value if isinstance(value, str | int | float | None) else IN_MEMORY


def _hint(section: str, name: str) -> str:
    if name in ("out", "refit", *OF_SWEEP):
        return f"Give {name} to the command or the function instead."
    homes = [f"{other}.{name}" for other, names in SECTIONS.items() if other and name in names]
    close = [f"{section}.{each}".lstrip(".") for each in get_close_matches(name, SECTIONS[section], n=1)]
    if homes or close:
        return f"Did you mean {' or '.join(homes or close)}?"
    return f"{f'[{section}] takes' if section else 'Settings begin with'} {', '.join(SECTIONS[section])}."
