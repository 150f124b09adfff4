"""The one writer of a run."""

from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raydiff.errors import Notice
from raydiff.store import checkpoints, files
from raydiff.store.arrays import Array
from raydiff.store.checkpoints import Marker, Saved, State
from raydiff.store.header import read_header, write_header
from raydiff.store.locks import WriterLock
from raydiff.store.versions import version_notice


class RunWriter:
    """Holds a run's lock, and adds draws and checkpoints in an order that is safe at every instant."""

    def __init__(self, path: Path) -> None:
        self.path = path
        read_header(path)  # No lock file may be left in a folder that is not a run.
        self._lock = WriterLock(path, path / checkpoints.FOLDER / "writer.lock")
        self.header = read_header(path)
        self.markers = [checkpoints.read_marker(path, self.header, c)[0] for c in range(self.header.chains)]
        self._slots: dict[int, int] = {}

    def __enter__(self) -> "RunWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def restore(self, chain: int) -> Saved:
        """The state to go on from. It is older than the chain's marker if the newest was damaged."""
        saved = checkpoints.read_state(self.path, chain, self.markers[chain].iteration)
        self._slots[chain] = saved.slot
        return saved

    def commit(self, chain: int, iteration: int, state: State, draws: State, seconds: float) -> None:
        """Save a state with the draws that led up to it. Only the marker, written last, makes them count."""
        marker, settings = self.markers[chain], self.header.settings
        stop = max(iteration - settings["tune"], 0) // settings["thin"]
        fresh = stop - marker.draws  # After a fall-back some are made twice; the stored ones stand.
        slot = 1 - self._slots.get(chain, 1)
        marker = Marker(max(stop, marker.draws), iteration, marker.seconds + (seconds if fresh > 0 else 0))
        with self._writing():
            if fresh > 0:
                for array in self.header.draw_arrays:
                    array.write_draws(self.path, chain, stop - fresh, draws[_short(array)][-fresh:])
            checkpoints.write_state(self.path, chain, Saved(iteration, slot, state))
            checkpoints.write_marker(self.path, chain, marker)
            files.flush_folder(self.path / checkpoints.FOLDER)
        self.markers[chain], self._slots[chain] = marker, slot

    def resize(self, length: int) -> None:
        """Make room for `length` draws per chain, and mark the run as unfinished."""
        changed = []
        with self._writing():
            for array in self.header.arrays.values():
                if array.holds_draws:
                    changed.append(replace(array, shape=(array.shape[0], length, *array.shape[2:])))
                elif array.dims == ("draw",):
                    changed.append(replace(array, shape=(length,)))
                    self._number_draws(array, array.shape[0], length)
        self.header.results = self.header.stopped = None
        self._save(changed)

    def note_versions(self, who: str, versions: dict[str, str]) -> Notice | None:
        """Record that `who` works on the run, if its libraries are not those that the run began with."""
        notice = version_notice(who, versions, "the run began with", self.header.versions)
        if notice and notice not in self.header.notices:
            self.header.notices.append(notice)
            self._save([])
        return notice

    def mend_coordinates(self, coords: dict[str, NDArray]) -> None:
        """Write again any labels of a dimension that are missing from the disk."""
        coords = coords | {"chain": np.arange(self.header.chains)}
        for array in self.header.arrays.values():
            if array.dims == (_short(array),) and not array.is_whole(self.path):
                with self._writing():
                    if array.dims == ("draw",):
                        self._number_draws(array, 0, array.shape[0])
                    else:
                        array.write_chunk(self.path, np.asarray(coords[_short(array)]))

    def stop(self, reason: Notice) -> None:
        self.header.stopped = reason
        self._save([])

    def finish(self, results: dict[str, Any], denoised: dict[str, NDArray]) -> None:
        """Record what was concluded from the draws; `denoised` becomes the group `summary`."""
        arrays = [Array.holding(f"summary/{name}", ("observation",), v) for name, v in denoised.items()]
        with self._writing():
            for array, values in zip(arrays, denoised.values(), strict=True):
                array.write_chunk(self.path, values)
            for chain, marker in enumerate(self.markers):
                if not checkpoints.read_marker(self.path, self.header, chain)[1]:
                    checkpoints.write_marker(self.path, chain, marker)
        self.header.results = results
        self._save(arrays)

    def read(self, name: str, stride: int = 1) -> NDArray:
        """Every `stride`-th draw of an array such as posterior/theta, as far as all chains have come."""
        array, stop = self.header.arrays[name], min(marker.draws for marker in self.markers)
        return np.stack(
            [array.read_draws(self.path, chain, stop, stride) for chain in range(self.header.chains)]
        )

    def _number_draws(self, array: Array, numbered: int, length: int) -> None:
        size = array.chunks[0]
        for number in range(-(-numbered // size), -(-length // size)):
            array.write_chunk(self.path, np.arange(number * size, (number + 1) * size), number)

    def _writing(self) -> AbstractContextManager[None]:
        self._lock.check()
        return files.writing(self.path)

    def _save(self, changed: list[Array]) -> None:
        self.header.arrays.update({array.name: array for array in changed})
        with self._writing():
            write_header(self.path, self.header, changed)


def _short(array: Array) -> str:
    return array.name.partition("/")[2]
