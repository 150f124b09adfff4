"""The one writer of a run."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raydiff.errors import Notice
from raydiff.paths import Location
from raydiff.store import checkpoints
from raydiff.store.arrays import Array
from raydiff.store.checkpoints import Marker, Saved, State
from raydiff.store.draws import Draws, read_posterior
from raydiff.store.header import describing_files, read_header, root_file
from raydiff.store.locating import storage_at
from raydiff.store.storage import RUN_LOCK, Change, Stage
from raydiff.store.versions import version_notice


class Checkpoint(NamedTuple):
    """A chain's state at `iteration`, the `draws` that led up to it, and the `seconds` that they took."""

    chain: int
    iteration: int
    state: bytes
    draws: State
    seconds: float


class RunWriter:
    """Holds a run's lock, and adds draws and checkpoints in an order that is safe at every instant."""

    def __init__(self, path: Location) -> None:
        self.path, self._storage = path, storage_at(path)
        read_header(self._storage)  # No lock file may be left in a folder that is not a run.
        self._lock = self._storage.lock(RUN_LOCK)
        try:
            self.header = read_header(self._storage)
            self.markers, damaged, self._lost = checkpoints.survey(self._storage, self.header)
        except BaseException:
            self._lock.release()
            raise
        self._unmarked, self._root = set(damaged), root_file(self.header)
        self._slots = [1] * self.header.chains

    def __enter__(self) -> "RunWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def restore(self, chain: int) -> Saved:
        """The state to go on from. It is older than the chain's marker if the newest was damaged."""
        saved = checkpoints.read_state(self._storage, chain, self.markers[chain].iteration)
        self._slots[chain] = saved.slot
        return saved

    def commit(self, batch: Sequence[Checkpoint]) -> None:
        """Save some chains' states, with their draws. Only the markers, written last, make them count."""
        changes, markers, settings = [], {}, self.header.settings
        for chain, iteration, state, draws, seconds in batch:
            old = self.markers[chain]
            stop = max(iteration - settings["tune"], 0) // settings["thin"]
            fresh = stop - old.draws  # After a fall-back some are made twice; the stored ones stand.
            markers[chain] = Marker(max(stop, old.draws), iteration, old.seconds + seconds * (fresh > 0))
            changes.append(checkpoints.state_file(chain, 1 - self._slots[chain], state))
            for array in self.header.draw_arrays if fresh > 0 else ():
                changes += array.adding(chain, stop - fresh, draws[array.short_name][-fresh:])
        self._write(changes, [checkpoints.marker_file(*entry) for entry in markers.items()])
        for chain, marker in markers.items():
            self.markers[chain], self._slots[chain] = marker, 1 - self._slots[chain]
            self._unmarked.discard(chain)

    def resize(self, length: int) -> None:
        """Make room for `length` draws per chain, and mark the run as unfinished."""
        changed, numbers = [], list[Change]()
        for array in self.header.arrays.values() if length != self.header.length else ():
            if array.holds_draws:
                changed.append(replace(array, shape=(array.shape[0], length, *array.shape[2:])))
            elif array.dims == ("draw",):
                changed.append(replace(array, shape=(length,)))
                numbers += array.numbering(array.shape[0], length)
        self.header.results = self.header.stopped = None
        self._save(changed, numbers)

    def note_versions(self, who: str, versions: dict[str, str]) -> Notice | None:
        """Record that `who` works on the run, if its libraries are not those that the run began with."""
        notice = version_notice(who, versions, "the run began with", self.header.versions)
        if notice and notice not in self.header.notices:
            self.header.notices.append(notice)
            self._save([], [])
        return notice

    def mend_coordinates(self, coords: dict[str, NDArray]) -> None:
        """Write again any labels of a dimension that are missing from the store."""
        coords = coords | {"chain": np.arange(self.header.chains)}
        for array in filter(None, map(self.header.arrays.get, self._lost)):
            if array.dims == ("draw",):
                self._write(array.numbering(0, array.shape[0]))
            elif array.dims == (array.short_name,):
                self._write([array.chunk(np.asarray(coords[array.short_name]))])

    def stop(self, reason: Notice) -> None:
        self.header.stopped = reason
        self._save([], [])

    def finish(self, results: dict[str, Any], denoised: dict[str, NDArray]) -> None:
        """Record what was concluded from the draws; `denoised` becomes the group `summary`."""
        arrays = [Array.holding(f"summary/{name}", ("observation",), v) for name, v in denoised.items()]
        changes = [array.chunk(values) for array, values in zip(arrays, denoised.values(), strict=True)]
        changes += [checkpoints.marker_file(chain, self.markers[chain]) for chain in self._unmarked]
        self.header.results = results
        self._save(arrays, changes)

    def read(self, name: str, stride: int = 1) -> NDArray:
        """Every `stride`-th draw of an array such as posterior/theta, as far as all chains have come."""
        stop = min(marker.draws for marker in self.markers)
        return self.header.arrays[name].read_draws(self._storage, range(self.header.chains), stop, stride)

    def posterior(self, names: Iterable[str], most: int | None = None) -> Draws:
        made = min(marker.draws for marker in self.markers)
        return read_posterior(self._storage, self.header, made, names, most)

    def _write(self, *stages: Stage) -> None:
        self._lock.check()
        self._storage.write(*stages)

    def _save(self, changed: list[Array], contents: list[Change]) -> None:
        """Readers use the root's consolidated copy, written last, so all arrays change size at once."""
        self.header.arrays.update({array.name: array for array in changed})
        root = root_file(self.header)
        if contents or root != self._root:
            self._write([*contents, *describing_files(changed)], [root])
            self._root = root
