"""A stored run as readers see it: whole draws only, even while it is being written."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from raydiff.data.series import Series
from raydiff.errors import Notice, RaydiffError
from raydiff.paths import Location, ObjectUrl, PathLike, locate
from raydiff.sampling.tallies import PACE_ROWS
from raydiff.store import format_1
from raydiff.store.arrays import damaged
from raydiff.store.checkpoints import survey
from raydiff.store.draws import Draws, read_posterior
from raydiff.store.header import Header, read_header
from raydiff.store.locating import storage_at
from raydiff.store.observations import read_series
from raydiff.store.priors import read_prior
from raydiff.store.turns import fetched

if TYPE_CHECKING:
    import xarray as xr

    from raydiff.model.model import Model
    from raydiff.sampling.pilot_fit import PilotFit
    from raydiff.sampling.posterior import Posterior
    from raydiff.sampling.settings import Settings


class StoredRun:
    """A run as it stood when it was opened. Open it again to see later draws.

    `parts` are the user's own parts of its model, whose code a store does not hold.
    """

    def __init__(self, path: Location, parts: Any = ()) -> None:
        self.path, self.parts, self._storage = path, parts, storage_at(path)
        self.header = read_header(self._storage)
        markers, chains, self._lost = survey(self._storage, self.header)
        self.damaged = [f"chain {chain}" for chain in chains] + self._lost
        self.draws_done = [marker.draws for marker in markers]
        self.sampling_seconds = sum(marker.seconds for marker in markers)

    @property
    def finished(self) -> bool:
        """Whether the run came to its end, and all that it made is still on the disk."""
        ended = self.header.results is not None
        return ended and min(self.draws_done) == self.header.length and not self._lost

    @fetched
    def tree(self) -> "xr.DataTree":
        """The lazy tree, cut to the draws that every chain has made."""
        import xarray as xr

        try:
            tree = xr.open_datatree(self._storage.for_xarray(), engine="zarr", consolidated=True)
        except RaydiffError:
            raise
        except (OSError, ValueError, RuntimeError) as error:
            raise damaged(self.path, str(error)) from error
        return tree.isel(draw=slice(min(self.draws_done)))

    def draws(self, names: Iterable[str], most: int | None = None) -> Draws:
        return read_posterior(self._storage, self.header, min(self.draws_done), names, most)

    def all_draws(self) -> Draws:
        """The group `posterior` of `tree`, in memory."""
        if any(name.startswith("posterior/") for name in self._lost):
            return Draws.of(self.tree["posterior"].to_dataset())
        arrays = [array for name, array in self.header.arrays.items() if name.startswith("posterior/")]
        labels = {"chain": np.arange(self.header.chains), "draw": np.arange(min(self.draws_done))}
        for array in arrays:
            if not array.holds_draws and array.short_name not in labels:
                labels[array.short_name] = array.read_whole(self._storage)
        return self.draws(array.short_name for array in arrays if array.holds_draws)._replace(labels=labels)

    @fetched
    def series(self) -> Series:
        return read_series(self._storage, self.header)

    @fetched
    def plan(self) -> "PilotFit":
        from raydiff.sampling.pilot_fit import PilotFit

        old = self.header.format_version == 1
        return PilotFit.from_dict(format_1.plan_of(self.header) if old else self.header.plan, self.parts)

    def posterior(self, settings: "Settings") -> "Posterior":
        """What the run samples, under the prior that it began with."""
        from raydiff.sampling.posterior import Posterior

        old = self.header.format_version == 1
        prior = (
            format_1.prior_of(self.series, self.plan, settings)
            if old
            else read_prior(self._storage, self.header)
        )
        return Posterior(self.series, self.plan, settings, prior)

    @property
    def model(self) -> "Model":
        return self.plan.model

    @property
    def settings(self) -> "Settings":
        return settings_of(self.header)

    @property
    def notices(self) -> list[Notice]:
        """The guesses made in reading, followed by the warnings."""
        return [*(Notice(*notice) for notice in self.header.data["notices"]), *self.warnings]

    @property
    def warnings(self) -> list[Notice]:
        """What screening and the pilot found, and why the run stopped if it did."""
        notices = [*self.header.notices, *filter(None, [self.header.stopped])]
        if self.damaged:
            message = (
                f"Files of {', '.join(self.damaged)} are missing or damaged. Copy the run again if it is a "
                "copy, or make them anew with `raydiff resume`."
            )
            notices.append(Notice("damaged", message))
        return notices

    @property
    def denoised(self) -> "xr.Dataset | None":
        """The mean and sd of the true value at each observation, for a fit with measurement error."""
        return self._along("mean", "sd")

    @property
    def pace(self) -> "xr.Dataset | None":
        """The means and sds of a random clock's pace, in the interval that each observation ends."""
        return self._along(*(f"{row}_{moment}" for row in PACE_ROWS for moment in ("mean", "sd")))

    def _along(self, *names: str) -> "xr.Dataset | None":
        if f"summary/{names[0]}" not in self.header.arrays or any(
            name.startswith("summary/") for name in self._lost
        ):
            return None
        return self.tree["summary"].to_dataset()[list(names)]

    @property
    def checks(self) -> dict[str, Any] | None:
        return (self.header.results or {}).get("checks")


def open_run(path: PathLike | ObjectUrl, parts: Any = ()) -> StoredRun:
    return StoredRun(locate(path), parts)


def settings_of(header: Header) -> "Settings":
    from raydiff.sampling.settings import Settings

    deltas = header.settings["deltas"]
    fields: dict[str, Any] = header.settings | {"deltas": deltas and tuple(deltas)}
    return Settings(**fields)
