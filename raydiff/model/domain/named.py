"""The domains that --transform names."""

from raydiff.errors import InputError
from raydiff.model.domain.bounded import Bounded
from raydiff.model.domain.line import Line
from raydiff.model.domain.positive import Positive
from raydiff.model.domain.protocol import Domain
from raydiff.numerics.arrays import Floats


def domain_named(name: str | None, values: Floats | None = None) -> Domain:
    """Given `values`, it is chosen to hold them all, or else refused."""
    if name is None:
        return Line()
    for kind in (Positive, Bounded):
        if name == kind.name:
            return kind() if values is None else kind.covering(values)
    raise InputError(f"There is no transform {name!r}. Use --transform log or --transform logit.")
