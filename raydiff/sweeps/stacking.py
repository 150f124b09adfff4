"""Results of single cells, joined along the grid."""

from collections.abc import Sequence

import numpy as np
import xarray as xr


def stack(parts: Sequence[xr.Dataset | None], grid: xr.DataArray) -> xr.Dataset:
    """`parts` has one entry for each element of `grid`, in its order. What a cell lacks is NaN.

    Cells may differ in their coefficients, their penalties and their states. States that differ are
    joined by position, and each cell's own become the coordinate state_value.
    """
    present = {number: part for number, part in enumerate(parts) if part is not None}
    coords: dict[str, np.ndarray] = {}
    moved = []
    for dim in dict.fromkeys(str(dim) for part in present.values() for dim in part.dims):
        having = {number: part for number, part in present.items() if dim in part.dims}
        labels = [part[dim].to_numpy() for part in having.values()]
        longest = max(labels, key=len)
        if all(np.array_equal(each, longest[: len(each)]) for each in labels):
            coords[dim] = longest
        elif longest.dtype.kind == "f":
            coords[dim] = np.arange(len(longest))
            moved.append(f"{dim}_value")
            present |= {n: part.assign({moved[-1]: (dim, part[dim].data)}) for n, part in having.items()}
        else:
            coords[dim] = np.array([*dict.fromkeys(label for each in labels for label in each)], dtype=object)
            present |= {n: part.reindex({dim: coords[dim]}) for n, part in having.items()}

    joined = xr.Dataset(coords={**grid.coords, **coords})
    for name in dict.fromkeys(name for part in present.values() for name in part.data_vars):
        found = {number: part[name] for number, part in present.items() if name in part}
        first = next(iter(found.values()))
        shape = [len(coords[str(dim)]) for dim in first.dims]
        values = np.full((grid.size, *shape), np.nan)
        for number, variable in found.items():
            values[number, ...][tuple(slice(size) for size in variable.shape)] = variable.to_numpy()
        joined[name] = (*grid.dims, *first.dims), values.reshape(*grid.shape, *shape)
    return joined.set_coords(moved)
