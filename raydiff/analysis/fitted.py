"""What the analysis asks of a run. The store provides it, and the analysis does not know how."""

from typing import Any, Protocol

import xarray as xr

from raydiff.data.series import Series
from raydiff.errors import Notice
from raydiff.model.model import Model
from raydiff.paths import Location
from raydiff.sampling.settings import Settings


class Fitted(Protocol):
    """A series, a model and the draws made so far. `header` has the run's root attributes."""

    path: Location
    header: Any
    draws_done: list[int]
    sampling_seconds: float

    @property
    def tree(self) -> xr.DataTree: ...

    @property
    def series(self) -> Series: ...

    @property
    def model(self) -> Model: ...

    @property
    def settings(self) -> Settings: ...

    @property
    def finished(self) -> bool: ...

    @property
    def warnings(self) -> list[Notice]: ...

    @property
    def denoised(self) -> xr.Dataset | None: ...

    @property
    def pace(self) -> xr.Dataset | None: ...

    @property
    def checks(self) -> dict[str, Any] | None: ...
