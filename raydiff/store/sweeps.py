"""A sweep's folder: sweep.json, one ordinary run and one outcome for each cell, and scores.zarr."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from raydiff.errors import InputError
from raydiff.store import files
from raydiff.store.arrays import Array
from raydiff.store.locks import WriterLock
from raydiff.store.runs import StoredRun

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
MANIFEST, SCORES, OUTCOMES, LOCK = "sweep.json", "scores.zarr", "outcomes", ".writer.lock"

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


def is_sweep(path: Path) -> bool:
    try:
        return (path / MANIFEST).is_file()
    except OSError:
        return False


def read_manifest(folder: Path) -> Manifest:
    if not is_sweep(folder):
        raise InputError(f"{folder}: there is no sweep here. Name the folder that `raydiff sweep` wrote.")
    try:
        document = json.loads((folder / MANIFEST).read_bytes())
        version = document.pop("format_version")
        if version == FORMAT_VERSION:
            return Manifest(**document)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder / MANIFEST} is not as raydiff wrote it ({error}). Restore it from a copy, or "
            "sweep to a new folder. Any runs beside it still open one by one."
        ) from None
    raise InputError(
        f"{folder}: the sweep has format version {version}, and this raydiff knows only version "
        f"{FORMAT_VERSION}. Upgrade raydiff to open a newer format."
    )


def write_manifest(folder: Path, manifest: Manifest) -> None:
    _write_json(folder / MANIFEST, {"format_version": FORMAT_VERSION} | asdict(manifest))


@contextmanager
def claim(folder: Path) -> Iterator[Manifest | None]:
    """Become the folder's only writer. Yields the sweep that it holds, if any."""
    with files.writing(folder):
        created = not folder.exists()
        if is_sweep(folder):
            read_manifest(folder)
        elif not created and (not folder.is_dir() or _holds_other_files(folder)):
            raise InputError(
                f"{folder}: this is not a raydiff sweep, and it was left as it is. Name a new or empty "
                "folder, or one that `raydiff sweep` wrote."
            )
        folder.mkdir(parents=True, exist_ok=True)
    lock = WriterLock(folder, folder / LOCK)
    try:
        yield read_manifest(folder) if is_sweep(folder) else None
    finally:
        lock.release()
        if not is_sweep(folder):
            (folder / LOCK).unlink(missing_ok=True)
            if created and not any(folder.iterdir()):
                folder.rmdir()


def read_outcome(folder: Path, run: str) -> Outcome:
    """Empty if the cell has not ended. An outcome can be worked out again, so damage counts as that.

    A cell counts as finished only while the run that was scored is on the disk, and whole.
    """
    try:
        outcome = json.loads(_outcome_path(folder, run).read_bytes())
    except (OSError, ValueError):
        return {}
    if not isinstance(outcome, dict):
        return {}
    if outcome.get("status") == "finished" and (fault := _fault(folder / run, outcome.get("draws"))):
        return {"status": "unfinished", "error": f"It had finished, but its run {fault}."}
    return outcome


def _fault(run: Path, draws: int | None) -> str | None:
    if not (run / "zarr.json").exists():
        return "is missing from the disk"
    try:
        stored = StoredRun(run)
    except InputError:
        return "is damaged"
    if stored.damaged and not stored.finished:
        return "lacks some of its files"
    return None if stored.finished and stored.header.length == draws else "has changed since"


def write_outcome(folder: Path, run: str, outcome: Outcome) -> None:
    _write_json(_outcome_path(folder, run), outcome)


def forget_outcome(folder: Path, run: str) -> None:
    with files.writing(folder):
        _outcome_path(folder, run).unlink(missing_ok=True)


def refit_name(run: str) -> str:
    """A wider grid may have another winner, so a refit is named after its cell."""
    return f"refit-{run}"


def write_scores(folder: Path, scores: "xr.Dataset") -> None:
    """Built beside the old scores and then swapped in. The outcomes remain the record."""
    staging, old = folder / f".{SCORES}.partial", folder / f".{SCORES}.old"
    with files.writing(folder):
        for leftover in (staging, old):
            shutil.rmtree(leftover, ignore_errors=True)
        members = {}
        for name, variable in scores.variables.items():
            array = Array.holding(str(name), tuple(map(str, variable.dims)), variable.to_numpy())
            array.write_chunk(staging, variable.to_numpy())
            members[array.name] = array.document()
            files.replace(
                staging / array.name / "zarr.json", json.dumps(members[array.name]).encode(), flush=False
            )
        consolidated = {"kind": "inline", "must_understand": False, "metadata": members}
        group = {"zarr_format": 3, "node_type": "group", "attributes": {"format_version": FORMAT_VERSION}}
        _write_json(staging / "zarr.json", group | {"consolidated_metadata": consolidated})
        if (folder / SCORES).exists():
            (folder / SCORES).rename(old)
        staging.rename(folder / SCORES)
        shutil.rmtree(old, ignore_errors=True)


def _holds_other_files(folder: Path) -> bool:
    """A writer killed before its first manifest leaves its lock and a part of the manifest at most."""
    own = (LOCK.removesuffix("lock"), f".{MANIFEST}.partial")
    return any(not entry.name.startswith(own) for entry in folder.iterdir())


def _outcome_path(folder: Path, run: str) -> Path:
    return folder / OUTCOMES / f"{run.removesuffix('.zarr')}.json"


def _write_json(path: Path, document: dict[str, Any]) -> None:
    with files.writing(path):
        files.replace(path, json.dumps(document, indent=1).encode())
        files.flush_folder(path.parent)
