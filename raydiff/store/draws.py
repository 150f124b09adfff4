"""Draws as plain arrays. Opening a run through xarray costs many times more than reading a small one."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from numpy.typing import NDArray

from raydiff.store.header import Header
from raydiff.store.storage import Storage

if TYPE_CHECKING:
    import xarray as xr


class Draws(NamedTuple):
    """Each variable's dimensions and values, and the labels along dimensions that have any."""

    variables: dict[str, tuple[tuple[str, ...], NDArray]]
    labels: dict[str, NDArray]

    @classmethod
    def of(cls, dataset: "xr.Dataset") -> "Draws":
        variables = {str(name): (tuple(map(str, each.dims)), each.values) for name, each in dataset.items()}
        return cls(variables, {str(dim): dataset[dim].to_numpy() for dim in dataset.dims})

    def to_dataset(self) -> "xr.Dataset":
        import xarray as xr

        return xr.Dataset(self.variables, self.labels)


def read_posterior(
    storage: Storage, header: Header, made: int, names: Iterable[str], most: int | None = None
) -> Draws:
    """Without labels. Of the first `made` draws of each chain, every k-th, so that `most` in all suffice."""
    stride = 1 if most is None else max(-(-made // max(most // header.chains, 1)), 1)
    arrays = {name: header.arrays[f"posterior/{name}"] for name in names}
    chains = range(header.chains)
    return Draws(
        {name: (one.dims, one.read_draws(storage, chains, made, stride)) for name, one in arrays.items()}, {}
    )
