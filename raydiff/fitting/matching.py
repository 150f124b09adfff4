"""Whether a request is the one that an existing run was made for."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from raydiff.data.series import Series
from raydiff.errors import InputError
from raydiff.fitting.request import Request
from raydiff.store.observations import columns, fingerprint
from raydiff.store.runs import StoredRun


def check_match(request: Request, stored: StoredRun) -> None:
    found = list(_differences(request, stored))
    if found:
        raise InputError(
            f"{stored.path} holds another run, which was left as it is: {'; '.join(found)}. Fit to a new "
            "path with -o, or continue that run with `raydiff resume`."
        )


def _differences(request: Request, stored: StoredRun) -> Iterator[str]:
    header = stored.header
    if fingerprint(request.series) != header.fingerprint:
        yield f"the data differ ({_data_difference(stored.series, request.series)})"
    asked = request.as_stored() | asdict(request.settings) | {"chains": request.chains}
    here = _flat(json.loads(json.dumps(asked)))
    there = _flat(header.request | header.settings | {"chains": header.chains})
    free = {"max_points", "max_work"} | (set() if request.seeded else {"seed"})
    for name in sorted((here.keys() | there.keys()) - free):
        if here.get(name) != there.get(name):
            label = name if "." in name or " " in name else f"--{name}"
            yield f"{label} is {_shown(there.get(name))} there and {_shown(here.get(name))} here"


def _data_difference(old: Series, new: Series) -> str:
    if len(old) != len(new):
        return f"{len(old):,} observations there and {len(new):,} here"
    there, here = columns(old), columns(new)
    for name in there.keys() ^ here.keys():
        return f"only the data {'there' if name in there else 'here'} have the column {name}"
    for name in there:
        if len(there[name]) != len(here[name]):
            return f"{name} has {len(there[name]):,} values there and {len(here[name]):,} here"
        for row in np.flatnonzero(there[name] != here[name])[:1]:
            values = f"{there[name][row]} there and {here[name][row]} here"
            return f"the {name} of observation {row + 1:,} is {values}"
    return "in the sign of a zero"


def _flat(settings: dict[str, Any]) -> dict[str, Any]:
    """The model's settings get the names that a sweep's grid gives them."""
    tables = settings["model"].items()
    model = {f"model.{table}.{key}": value for table, keys in tables for key, value in keys.items()}
    return {name: value for name, value in settings.items() if name != "model"} | model


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    return "not set" if value is None else str(value)
