"""A new run, which appears at its path whole or not at all."""

import math
import os
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from raydiff.errors import InputError, Notice
from raydiff.paths import Location
from raydiff.store import checkpoints, files, observations
from raydiff.store.arrays import Array
from raydiff.store.header import Header, describing_files, root_file
from raydiff.store.locating import storage_at
from raydiff.store.priors import prior_file
from raydiff.store.storage import Change

if TYPE_CHECKING:
    from raydiff.sampling.posterior import Posterior

# An object store rewrites a whole chunk to add a draw, so a parameter with a long dimension gets short ones.
LARGEST_CHUNK = 2**21  # bytes


def new_run(
    posterior: "Posterior",
    *,
    chains: int,
    draws: int | None,
    length: int,
    request: dict[str, Any],
    notices: list[Notice],
    versions: dict[str, str],
    choice: dict[str, Any] | None = None,
) -> list[Change]:
    """The files of a run with room for `length` draws. Its arrays are those of `posterior.variables`."""
    series = posterior.series
    header = Header(
        data=observations.description(series),
        fingerprint=observations.fingerprint(series),
        request=request,
        plan=posterior.plan.to_dict(),
        settings=asdict(posterior.settings),
        chains=chains,
        draws=draws,
        versions=versions,
        notices=notices,
        choice=choice,
    )
    prior, header.prior = prior_file(posterior.prior, posterior.penalties)
    changes = [prior, *(checkpoints.marker_file(chain, checkpoints.Marker()) for chain in range(chains))]
    for name, values in observations.stored_columns(series).items():
        changes.append(_add(header, f"observed_data/{name}", observations.dimension(name, series), values))
    changes += _add_draw_arrays(header, posterior, length)
    return [*changes, *describing_files(header.arrays.values()), root_file(header)]


def create_run(path: Location, contents: list[Change]) -> None:
    """If another process was quicker, its run is left to be treated like any existing one."""
    storage = storage_at(path)
    if storage.is_vacant():
        storage.create(contents)


def is_vacant(path: Location) -> bool:
    """Whether a new run or sweep can go to `path` without overwriting anything."""
    return storage_at(path).is_vacant()


def check_replaceable(path: Location) -> None:
    """A new run takes the place of an empty folder, which some folders cannot give up."""
    if isinstance(path, Path):
        with files.writing(path):
            if path.is_dir() and (os.path.ismount(path.resolve()) or path.samefile(".")):
                raise InputError(
                    f"{path}: a run cannot take the place of the current folder or of a mount point. "
                    f"Name a new folder inside it, such as {path / 'run.zarr'}."
                )


def _add_draw_arrays(header: Header, posterior: "Posterior", length: int) -> list[Change]:
    chunk, coords, changes = min(max(header.draws or 1000, 100), 4000), posterior.coords, []
    for group, name, dims, dtype in posterior.variables:
        sizes = tuple(len(coords[dim]) for dim in dims)
        fitting = LARGEST_CHUNK // max(math.prod(sizes) * np.dtype(dtype).itemsize, 1)
        header.arrays[f"{group}/{name}"] = Array(
            f"{group}/{name}",
            ("chain", "draw", *dims),
            (header.chains, length, *sizes),
            (1, min(chunk, max(fitting, 1)), *sizes),
            np.dtype(dtype).name,
        )
        if f"{group}/draw" not in header.arrays:
            numbers = Array(f"{group}/draw", ("draw",), (length,), (8 * chunk,), "int64")
            header.arrays[numbers.name] = numbers
            changes += numbers.numbering(0, length)
        labels = {"chain": np.arange(header.chains)} | {dim: coords[dim] for dim in dims}
        for dim, values in labels.items():
            if f"{group}/{dim}" not in header.arrays:
                changes.append(_add(header, f"{group}/{dim}", dim, np.asarray(values)))
    return changes


def _add(header: Header, name: str, dim: str, values: NDArray) -> Change:
    header.arrays[name] = Array.holding(name, (dim,), values)
    return header.arrays[name].chunk(values)
