"""A sweep's folder: sweep.json, one ordinary run and one outcome for each cell, and scores.zarr."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from raydiff.errors import InputError
from raydiff.paths import Location
from raydiff.store.arrays import Array
from raydiff.store.header import describing_files, group_file
from raydiff.store.locating import storage_at
from raydiff.store.runs import StoredRun
from raydiff.store.storage import MANIFEST, ROOT, SWEEP_LOCK, Change, StorageLostError

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
SCORES, OUTCOMES = "scores.zarr", "outcomes"

Outcome = dict[str, Any]


@dataclass
class Manifest:
    """What was last asked of a folder.

    `cells` names the runs of the grid, the last key varying fastest, and `test_sets` numbers their
    held-out data. `known` has the settings of every cell ever asked for, so that a name never moves.
    """

    seed: int
    settings: dict[str, Any] = field(default_factory=dict)
    grid: dict[str, list[Any]] = field(default_factory=dict)
    cells: list[str] = field(default_factory=list)
    test_sets: list[int] = field(default_factory=list)
    known: dict[str, dict[str, Any]] = field(default_factory=dict)


def is_sweep(path: Location) -> bool:
    return storage_at(path).holds(MANIFEST)


def is_run(path: Location) -> bool:
    return storage_at(path).holds(ROOT)


def read_manifest(folder: Location) -> Manifest:
    content = storage_at(folder).read(MANIFEST)
    if content is None:
        raise InputError(f"{folder}: there is no sweep here. Name the folder that `raydiff sweep` wrote.")
    try:
        document = json.loads(content)
        version = document.pop("format_version")
        if version == FORMAT_VERSION:
            return Manifest(**document)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder / MANIFEST} is not as raydiff wrote it ({error}). Restore it from a copy, or "
            "sweep to a new folder. Any runs beside it still open one by one."
        ) from None
    raise InputError(
        f"{folder}: the sweep has format version {version}, and this raydiff knows only version "
        f"{FORMAT_VERSION}. Upgrade raydiff to open a newer format."
    )


def write_manifest(folder: Location, manifest: Manifest) -> None:
    _write_json(folder, MANIFEST, {"format_version": FORMAT_VERSION} | vars(manifest))


@contextmanager
def claim(folder: Location) -> Iterator[Manifest | None]:
    """Become the folder's only writer. Yields the sweep that it holds, if any."""
    storage = storage_at(folder)
    entries = storage.entries()
    # A writer killed before its first manifest leaves its lock and a part of the manifest at most.
    own = (f"{SWEEP_LOCK}.", f".{MANIFEST}.partial")
    if entries and MANIFEST in entries:
        read_manifest(folder)
    elif entries is None or not all(entry.startswith(own) for entry in entries):
        raise InputError(
            f"{folder}: this is not a raydiff sweep, and it was left as it is. Name a new or empty "
            "folder, or one that `raydiff sweep` wrote."
        )
    created = isinstance(folder, Path) and not os.path.exists(folder)
    lock = storage.lock(SWEEP_LOCK)
    try:
        yield read_manifest(folder) if is_sweep(folder) else None
    finally:
        lock.release()
        if isinstance(folder, Path) and not is_sweep(folder):
            storage.remove([f"{SWEEP_LOCK}.lock"])
            if created and storage.is_vacant():
                folder.rmdir()


def read_outcome(folder: Location, run: str) -> Outcome:
    return read_cell(folder, run)[0]


def read_outcomes(folder: Location, runs: list[str]) -> list[Outcome]:
    ended = ended_cells(folder)
    return storage_at(folder).map(lambda run: read_outcome(folder, run) if run in ended else {}, runs)


def ended_cells(folder: Location) -> set[str]:
    """The runs that have an outcome. One listing saves asking for each."""
    return {name.removesuffix(".json") + ".zarr" for name in storage_at(folder / OUTCOMES).entries() or ()}


def read_cell(folder: Location, run: str) -> tuple[Outcome, StoredRun | None]:
    """A cell's outcome, which is empty if it has not ended, and its run if it has finished.

    An outcome can be worked out again, so damage counts as none. A cell counts as finished only while the run
    that was scored is in the store, and whole.
    """
    content = storage_at(folder).read(_outcome_name(run))
    try:
        outcome = json.loads(content or b"")
    except ValueError:
        outcome = None
    if not isinstance(outcome, dict):
        return {}, None
    if outcome.get("status") != "finished":
        return outcome, None
    try:
        stored = StoredRun(folder / run)
    except StorageLostError:
        raise
    except InputError:
        fault = "is damaged" if is_run(folder / run) else "is missing from the disk"
    else:
        if stored.finished and stored.header.length == outcome.get("draws"):
            return outcome, stored
        fault = "lacks some of its files" if stored.damaged and not stored.finished else "has changed since"
    return {"status": "unfinished", "error": f"It had finished, but its run {fault}."}, None


def write_outcome(folder: Location, run: str, outcome: Outcome) -> None:
    _write_json(folder, _outcome_name(run), outcome)


def forget_outcomes(folder: Location, runs: Iterable[str]) -> None:
    storage_at(folder).remove(map(_outcome_name, runs))


def refit_name(run: str) -> str:
    """A wider grid may have another winner, so a refit is named after its cell."""
    return f"refit-{run}"


def write_scores(folder: Location, scores: "xr.Dataset") -> None:
    """They replace the old scores as a whole. The outcomes remain the record."""
    values = {
        Array.holding(str(name), tuple(map(str, variable.dims)), variable.to_numpy()): variable.to_numpy()
        for name, variable in scores.variables.items()
    }
    changes = [array.chunk(each) for array, each in values.items()] + describing_files(values)
    root = group_file({"format_version": FORMAT_VERSION}, values)
    storage_at(folder / SCORES).create([*changes, root], replace=True)


def _outcome_name(run: str) -> str:
    return f"{OUTCOMES}/{run.removesuffix('.zarr')}.json"


def _write_json(folder: Location, name: str, document: dict[str, Any]) -> None:
    storage_at(folder).write([Change(name, json.dumps(document, indent=1).encode())])
