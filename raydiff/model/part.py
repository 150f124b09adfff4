"""What every part of a model has in common."""

import hashlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from raydiff.data.series import Series
from raydiff.errors import Notice
from raydiff.numerics.arrays import Floats

if TYPE_CHECKING:
    from numpy.typing import NDArray

# Parameters by name. Each array may have leading axes, such as chain and draw.
Values = Mapping[str, Floats]


class Parameter(NamedTuple):
    """One variable of the posterior: a number, or a vector along `dim` whose entries have `labels`.

    Summaries call it by its `title`, and give it the data's unit if it is `in_data_units`.
    """

    name: str
    dim: str | None = None
    labels: "NDArray[Any] | None" = None
    title: str = ""
    in_data_units: bool = False


class Audit(NamedTuple):
    """What a part says of a finished fit: plain `remarks`, and `warnings` if something is wrong."""

    remarks: tuple[Notice, ...] = ()
    warnings: tuple[Notice, ...] = ()


class Part:
    """One choice in a model. Its `role` says which: family, prior, measurement, clock, drivers
    or domain.

    Write your own by inheriting from `Parametric`, `Prior`, `Clock` or `Domain`, and pass it to
    `raydiff.fit` in `parts`.
    """

    role: ClassVar[str]

    def parameters(self) -> list[Parameter]:
        """The variables that this part adds to the posterior."""
        return []

    def flags(self) -> list[str]:
        """What a summary lists under `parts`: the options that ask for this part. A default has none."""
        return []

    def audit(self, draws: Values, series: Series) -> Audit:
        """Checks of its own on a finished fit. Each array in `draws` has one leading axis."""
        return Audit()

    def settings(self) -> dict[str, Any]:
        """What tells this part from another of its class, as JSON can hold it.

        A run records it, and refuses to go on with a part whose settings differ. By default it holds the
        attributes whose names do not start with an underscore.
        """
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return {name: _plain(value) for name, value in public.items()}

    @property
    def is_built_in(self) -> bool:
        return type(self).__module__.startswith("raydiff.")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return f"an array with the digest {hashlib.sha256(value.tobytes()).hexdigest()[:16]}"
    if isinstance(value, Mapping):
        return {str(name): _plain(inner) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int | float | None) else f"a {type(value).__name__}"
