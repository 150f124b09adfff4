"""Where each chain stands: two saved states side by side, and a marker that is written last."""

import io
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raydiff.store import files
from raydiff.store.header import Header

FOLDER = "checkpoints"
State = dict[str, NDArray]


class Marker(NamedTuple):
    """A chain's whole draws, the iteration of its saved state, and its seconds of sampling."""

    draws: int = 0
    iteration: int = 0
    seconds: float = 0.0


class Saved(NamedTuple):
    iteration: int
    slot: int
    state: State | None


def write_marker(root: Path, chain: int, marker: Marker) -> None:
    files.replace(_marker_path(root, chain), json.dumps(marker._asdict()).encode())


def read_marker(root: Path, header: Header, chain: int) -> tuple[Marker, bool]:
    """The marker, cut back to what the disk really holds, and whether all was as it should be."""
    try:
        found = json.loads(_marker_path(root, chain).read_bytes())
        marker, whole = Marker(int(found["draws"]), int(found["iteration"]), float(found["seconds"])), True
    except (OSError, ValueError, KeyError, TypeError):
        marker, whole = Marker(_count_draws(root, header, chain)), False
    draws = min(array.intact_draws(root, chain, marker.draws) for array in header.draw_arrays)
    if whole and draws == marker.draws:
        return marker, True
    return Marker(draws, header.settings["tune"] + draws * header.settings["thin"], marker.seconds), False


def write_state(root: Path, chain: int, saved: Saved) -> None:
    assert saved.state is not None
    buffer = io.BytesIO()
    arrays = {f"state/{name}": value for name, value in saved.state.items()}
    np.savez(buffer, allow_pickle=False, iteration=saved.iteration, **arrays)
    files.replace(_state_path(root, chain, saved.slot), buffer.getvalue())


def read_state(root: Path, chain: int, latest: int) -> Saved:
    """The most advanced whole state up to iteration `latest`; failing that, the chain's start."""
    best = Saved(0, 1, None)
    for slot in (0, 1):
        try:
            with (
                open(_state_path(root, chain, slot), "rb") as file,
                np.load(file, allow_pickle=False) as saved,
            ):
                iteration = int(saved["iteration"])
                if best.iteration < iteration <= latest:
                    names = [name for name in saved.files if name.startswith("state/")]
                    best = Saved(
                        iteration, slot, {name.removeprefix("state/"): saved[name] for name in names}
                    )
        except Exception:  # The archive's checksums catch damage, which surfaces under many types.
            continue
    return best


def _count_draws(root: Path, header: Header, chain: int) -> int:
    """Without a marker, the draws that every real-valued array holds are the whole ones."""
    count = header.length
    for array in header.draw_arrays:
        count = array.intact_draws(root, chain, count)
        if array.dtype.startswith("float") and count:
            unmade = np.isnan(array.read_draws(root, chain, count)).reshape(count, -1).all(axis=1)
            count = int(np.flatnonzero(~unmade).max(initial=-1)) + 1
    return count


def _marker_path(root: Path, chain: int) -> Path:
    return root / FOLDER / f"chain-{chain}.json"


def _state_path(root: Path, chain: int, slot: int) -> Path:
    return root / FOLDER / f"chain-{chain}.{'ab'[slot]}.npz"
