"""Results of single cells, joined along the grid."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from raydiff.store.draws import Draws


def stack(parts: Sequence[Draws | None], grid: xr.DataArray) -> xr.Dataset:
    """`parts` has one entry for each element of `grid`, in its order. What a cell lacks is NaN.

    Cells may differ in their coefficients, their penalties and their states. States that differ are
    joined by position, and each cell's own become the coordinate state_value.
    """
    present = {number: part for number, part in enumerate(parts) if part is not None}
    found: dict[str, dict[int, tuple[tuple[str, ...], np.ndarray]]] = defaultdict(dict)
    for number, part in present.items():
        for name, variable in part.variables.items():
            found[name][number] = variable
    coords: dict[str, np.ndarray] = {}
    places: dict[tuple[int, str], list[int]] = {}  # where a cell's entries go, unless they go first
    moved = []
    for dim in dict.fromkeys(dim for part in present.values() for dim in part.labels):
        labels = {number: part.labels[dim] for number, part in present.items() if dim in part.labels}
        longest = max(labels.values(), key=len)
        if all(np.array_equal(each, longest[: len(each)]) for each in labels.values()):
            coords[dim] = longest
        elif longest.dtype.kind == "f":
            coords[dim] = np.arange(len(longest))
            moved.append(f"{dim}_value")
            found[moved[-1]] = {number: ((dim,), each) for number, each in labels.items()}
        else:
            union = dict.fromkeys(label for each in labels.values() for label in each)
            coords[dim], at = np.array([*union], dtype=object), {label: n for n, label in enumerate(union)}
            places |= {(number, dim): [at[label] for label in each] for number, each in labels.items()}

    joined = xr.Dataset(coords={**grid.coords, **coords})
    for name, cells in found.items():
        dims = next(iter(cells.values()))[0]
        shape = [len(coords[dim]) for dim in dims]
        values = np.full((grid.size, *shape), np.nan)
        for number, (_, each) in cells.items():
            index: Any = tuple(slice(size) for size in each.shape)
            if any((number, dim) in places for dim in dims):
                index = np.ix_(
                    *(places.get((number, d), range(n)) for d, n in zip(dims, each.shape, strict=True))
                )
            values[number, ...][index] = each
        joined[name] = (*grid.dims, *dims), values.reshape(*grid.shape, *shape)
    return joined.set_coords(moved)
