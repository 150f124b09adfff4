"""Where each chain stands: two saved states side by side, and a marker that is written last."""

import io
import json
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raydiff.store.header import PRIOR_FILE, Header
from raydiff.store.storage import Change, Storage

FOLDER = "checkpoints"
State = dict[str, NDArray]


class Marker(NamedTuple):
    """A chain's whole draws, the iteration of its saved state, and its seconds of sampling."""

    draws: int = 0
    iteration: int = 0
    seconds: float = 0.0


class Saved(NamedTuple):
    """`state` is as `pack_state` makes it, or None at a chain's start."""

    iteration: int
    slot: int
    state: bytes | None


class Survey(NamedTuple):
    """Each chain's marker, cut back to what the store really holds, and the names of what is not whole."""

    markers: list[Marker]
    damaged_chains: list[int]
    lost: list[str]


def marker_file(chain: int, marker: Marker) -> Change:
    return Change(_marker_name(chain), json.dumps(marker._asdict()).encode())


def survey(storage: Storage, header: Header) -> Survey:
    # Markers first: whatever they count was written before them, even if a writer is at work.
    stored = list(storage.read_many(map(_marker_name, range(header.chains))))
    size = storage.sizes()
    found = [_checked(storage, size, header, chain, content) for chain, content in enumerate(stored)]
    others = (array for array in header.arrays.values() if not array.holds_draws)
    lost = [array.name for array in others if not array.is_whole(size)]
    lost += [PRIOR_FILE] * (bool(header.prior) and size(PRIOR_FILE) is None)
    damaged = [chain for chain, (_, whole) in enumerate(found) if not whole]
    return Survey([marker for marker, _ in found], damaged, lost)


def pack_state(iteration: int, state: State) -> bytes:
    """The content of a state's file. Workers make it, so that the driver has only to store it."""
    buffer = io.BytesIO()
    arrays = {f"state/{name}": value for name, value in state.items()}
    np.savez(buffer, allow_pickle=False, iteration=iteration, **arrays)
    return buffer.getvalue()


def unpack_state(content: bytes) -> tuple[int, State]:
    with np.load(io.BytesIO(content), allow_pickle=False) as saved:
        names = [name for name in saved.files if name.startswith("state/")]
        return int(saved["iteration"]), {name.removeprefix("state/"): saved[name] for name in names}


def state_file(chain: int, slot: int, state: bytes) -> Change:
    return Change(_state_name(chain, slot), state)


def read_state(storage: Storage, chain: int, latest: int) -> Saved:
    """The most advanced whole state up to iteration `latest`; failing that, the chain's start."""
    best = Saved(0, 1, None)
    for slot, content in enumerate(storage.read_many(_state_name(chain, slot) for slot in (0, 1) if latest)):
        try:
            iteration = unpack_state(content)[0] if content else 0
        except Exception:  # The archive's checksums catch damage, which surfaces under many types.
            continue
        if best.iteration < iteration <= latest:
            best = Saved(iteration, slot, content)
    return best


def _checked(
    storage: Storage, size: Callable[[str], int | None], header: Header, chain: int, content: bytes | None
) -> tuple[Marker, bool]:
    try:
        found = json.loads(content or b"")
        marker = Marker(int(found["draws"]), int(found["iteration"]), float(found["seconds"]))
    except (ValueError, KeyError, TypeError):
        marker = None
    whole = marker is not None
    marker = marker or Marker(_count_draws(storage, size, header, chain))
    draws = min(array.intact_draws(size, chain, marker.draws) for array in header.draw_arrays)
    if whole and draws == marker.draws:
        return marker, True
    return Marker(draws, header.settings["tune"] + draws * header.settings["thin"], marker.seconds), False


def _count_draws(storage: Storage, size: Callable[[str], int | None], header: Header, chain: int) -> int:
    """Without a marker, the draws that every real-valued array holds are the whole ones."""
    count = header.length
    for array in header.draw_arrays:
        count = array.intact_draws(size, chain, count)
        if array.dtype.startswith("float") and count:
            unmade = np.isnan(array.read_draws(storage, [chain], count)).reshape(count, -1).all(axis=1)
            count = int(np.flatnonzero(~unmade).max(initial=-1)) + 1
    return count


def _marker_name(chain: int) -> str:
    return f"{FOLDER}/chain-{chain}.json"


def _state_name(chain: int, slot: int) -> str:
    return f"{FOLDER}/chain-{chain}.{'ab'[slot]}.npz"
