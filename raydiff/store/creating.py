"""A new run, which appears at its path whole or not at all."""

import glob
import os
import shutil
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import psutil
from numpy.typing import NDArray

from raydiff.errors import InputError, Notice
from raydiff.store import checkpoints, files, observations
from raydiff.store.arrays import Array
from raydiff.store.header import Header, write_header
from raydiff.store.priors import write_prior
from raydiff.store.versions import installed

if TYPE_CHECKING:
    from raydiff.sampling.posterior import Posterior


def create_run(
    path: Path,
    posterior: "Posterior",
    *,
    chains: int,
    draws: int | None,
    request: dict[str, Any],
    notices: list[Notice],
) -> None:
    """Lay out a run with no draws yet. The arrays are those that `posterior.variables` declares."""
    series = posterior.series
    header = Header(
        data=observations.description(series),
        fingerprint=observations.fingerprint(series),
        request=request,
        plan=posterior.plan.to_dict(),
        settings=asdict(posterior.settings),
        chains=chains,
        draws=draws,
        versions=installed(),
        notices=notices,
    )
    with files.writing(path):
        target = path.resolve()
        staging = _staging(target)
        try:
            for name, values in observations.stored_columns(series).items():
                _add(staging, header, f"observed_data/{name}", "observation", values)
            header.prior = write_prior(staging, posterior.prior, posterior.penalties)
            _add_draw_arrays(staging, header, posterior)
            for chain in range(chains):
                checkpoints.write_marker(staging, chain, checkpoints.Marker())
            write_header(staging, header, list(header.arrays.values()))
            if target.is_dir():
                target.rmdir()
            staging.rename(target)
            files.flush_folder(target.parent)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def is_vacant(path: Path) -> bool:
    """Whether a new run or sweep can go to `path` without overwriting anything."""
    with files.writing(path):
        return not path.exists() or (path.is_dir() and not any(path.iterdir()))


def check_replaceable(path: Path) -> None:
    """A new run takes the place of an empty folder, which some folders cannot give up."""
    with files.writing(path):
        if path.is_dir() and (os.path.ismount(path.resolve()) or path.samefile(".")):
            raise InputError(
                f"{path}: a run cannot take the place of the current folder or of a mount point. "
                f"Name a new folder inside it, such as {path / 'run.zarr'}."
            )


def _add_draw_arrays(root: Path, header: Header, posterior: "Posterior") -> None:
    chunk = min(max(header.draws or 1000, 100), 4000)
    for group, name, dims, dtype in posterior.variables:
        sizes = tuple(len(posterior.coords[dim]) for dim in dims)
        header.arrays[f"{group}/{name}"] = Array(
            f"{group}/{name}",
            ("chain", "draw", *dims),
            (header.chains, 0, *sizes),
            (1, chunk, *sizes),
            np.dtype(dtype).name,
        )
        header.arrays[f"{group}/draw"] = Array(f"{group}/draw", ("draw",), (0,), (8 * chunk,), "int64")
        labels = {"chain": np.arange(header.chains)} | {dim: posterior.coords[dim] for dim in dims}
        for dim, values in labels.items():
            if f"{group}/{dim}" not in header.arrays:
                _add(root, header, f"{group}/{dim}", dim, np.asarray(values))


def _add(root: Path, header: Header, name: str, dim: str, values: NDArray) -> None:
    header.arrays[name] = Array.holding(name, (dim,), values)
    header.arrays[name].write_chunk(root, values)


def _staging(target: Path) -> Path:
    """A folder beside the target to build in. Those of writers that were killed are cleared away."""
    for left in target.parent.glob(f".{glob.escape(target.name)}.*.partial"):
        writer = left.name.split(".")[-2]
        if writer.isdigit() and (int(writer) == os.getpid() or not psutil.pid_exists(int(writer))):
            shutil.rmtree(left, ignore_errors=True)
    return target.with_name(f".{target.name}.{os.getpid()}.partial")
