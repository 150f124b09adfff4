"""Which run in the folder belongs to which cell, however the grid has changed since the last time."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from raydiff.errors import InputError
from raydiff.model.spec import ModelSpec
from raydiff.paths import Location
from raydiff.store.creating import is_vacant
from raydiff.store.header import read_header
from raydiff.store.locating import storage_at
from raydiff.store.observations import fingerprint
from raydiff.store.storage import StorageLostError
from raydiff.store.sweeps import Manifest
from raydiff.sweeps.cells import Cell
from raydiff.sweeps.design import Design
from raydiff.sweeps.settings import OPTIONS, TABLE_VALUED, nested, plain
from raydiff.sweeps.wording import describe, label_text

# These extend a run or let it go on, and change none of the draws that it has.
ADJUSTABLE = {key for key, option in OPTIONS.items() if option.adjustable}
# Naming one of these, as a new key of the grid does, leaves a cell what it was.
DEFAULTS = {
    **{
        key: default
        for key, option in OPTIONS.items()
        if (default := option.none_means if option.default is None else option.default) is not None
    },
    **{f"model.{name}.degree": table.degree for name, table in ModelSpec() if hasattr(table, "degree")},
}

Identity = dict[str, Any]


def name_cells(design: Design, cells: list[Cell], folder: Location, old: Manifest) -> Manifest:
    """The folder's next manifest. Raises InputError if the design contradicts the runs that it holds."""
    crossed = {key for axis in design.axes.values() for change in axis.changes for key in change}
    identities = [_identity(design, crossed, cell) for cell in cells]
    storage = storage_at(folder)
    present = set(storage.entries() or ())
    _check_base(design, identities, folder, old, present)
    known = dict(old.known)
    names = {_text(identity): name for name, identity in known.items()}
    taken: dict[str, Cell] = {}
    for cell, identity in zip(cells, identities, strict=True):
        name = names.setdefault(_text(identity), f"cell-{len(known):03}.zarr")
        if name in taken:
            raise InputError(
                f"{design.source}: the cells ({describe(taken[name].labels)}) and ({describe(cell.labels)}) "
                "have the same settings. Remove one of the values from [grid]."
            )
        known[name], taken[name] = identity, cell
    storage.map(
        lambda name: check_data(taken[name], folder / name), [name for name in taken if name in present]
    )
    held_out = [cell.parts and cell.parts.held_out for cell in cells]
    numbers = {each: number for number, each in enumerate(dict.fromkeys(filter(None, held_out)))}
    seeds = (cell.request.settings.seed for cell in cells if cell.request)
    return Manifest(
        seed=next(seeds) if "fit.seed" in design.base else old.seed,
        settings=nested(plain(design.base)),
        grid={key: axis.labels for key, axis in design.axes.items()},
        cells=list(taken),
        test_sets=[numbers[each] if each else -1 for each in held_out],
        known=known,
    )


def _identity(design: Design, crossed: set[str], cell: Cell) -> Identity:
    settings = {key: value for key, value in cell.settings.items() if key in crossed or key not in ADJUSTABLE}
    places = {f"place in {key}": cell.labels[key] for key, axis in design.axes.items() if axis.in_memory}
    return dict(_entries(settings)) | places


def _entries(settings: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """One spelling of each setting, with a penalty's orders apart and no defaults."""
    for key, value in settings.items():
        value = _whole_numbers(plain(value))
        if key in TABLE_VALUED and isinstance(value, dict) and value:
            yield from ((f"{key}.{name}", entry) for name, entry in value.items())
        elif key == "data.file" and isinstance(value, str):
            yield key, Path(os.path.normpath(value)).as_posix()
        elif key not in DEFAULTS or value != DEFAULTS[key]:
            yield key, value


def _whole_numbers(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _whole_numbers(inner) for name, inner in value.items()}
    if isinstance(value, list):
        return [_whole_numbers(inner) for inner in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _text(value: Any) -> str:
    return json.dumps(value, sort_keys=True)


def _check_base(
    design: Design, identities: list[Identity], folder: Location, old: Manifest, present: set[str]
) -> None:
    """A setting may move into the grid or out of it. Another value outside the grid is another sweep."""
    names = [name for name in old.known if name in present]
    vacant = storage_at(folder).map(lambda name: is_vacant(folder / name), names)
    made = [old.known[name] for name, empty in zip(names, vacant, strict=True) if not empty]
    if not made:
        return
    before = dict(_entries(_flat(old.settings)))
    now = dict(_entries(design.base))
    crossed = {key for axis in design.axes.values() for change in axis.changes for key, _ in _entries(change)}
    changes = []
    for key in sorted((before.keys() | now.keys()) - crossed - ADJUSTABLE):
        ours, theirs = ({_text(each.get(key)) for each in group} for group in (identities, made))
        if before.get(key) != now.get(key) and not ours & theirs:
            changes.append(f"{key} is {_shown(key, made[-1])} there and {_shown(key, identities[0])} here")
    if changes:
        raise InputError(
            f"{folder} holds another sweep, which was left as it is: {'; '.join(changes)}. Sweep to a new "
            "folder with -o, or list the old and the new value in [grid] to have both."
        )


def _flat(tables: dict[str, Any]) -> dict[str, Any]:
    sections = {name: table for name, table in tables.items() if name != "model"}
    sections |= {f"model.{name}": table for name, table in tables.get("model", {}).items()}
    return {
        f"{section}.{name}": value for section, table in sections.items() for name, value in table.items()
    }


def _shown(key: str, identity: Identity) -> str:
    value = identity.get(key, DEFAULTS.get(key))
    return "not set" if value is None else label_text(value)


def check_data(cell: Cell, run: Location) -> None:
    """Results must not be marked as failed, or mixed with new ones, because a file moved or changed."""
    if is_vacant(run):
        return
    if cell.error:
        raise type(cell.error)(f"{cell.error} The sweep in {run.parent} was left as it is.")
    try:
        stored = read_header(storage_at(run)).fingerprint
    except StorageLostError:
        raise
    except InputError:
        return  # A damaged run fails by itself, when its turn comes.
    if cell.parts and fingerprint(cell.parts.train) != stored:
        raise InputError(
            f"The data of {run} ({describe(cell.labels)}) have changed since it was fitted, and the sweep "
            "was left as it is. Put the old data back, or sweep to a new folder with -o."
        )
