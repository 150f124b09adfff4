"""What the driver and a worker tell each other about a chain, or about a job that the worker does alone."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from raydiff.paths import Location
from raydiff.store.checkpoints import State
from raydiff.store.storage import Change

if TYPE_CHECKING:
    from raydiff.sampling.posterior import Posterior


class Switch(NamedTuple):
    """Take up another chain. `posterior` is None if the worker has it, and `state` if the chain is new."""

    posterior: "Posterior | None"
    chain: int
    state: bytes | None


class Order(NamedTuple):
    """Go on towards iteration `until` for about `seconds`, and send the state back if `save`."""

    switch: Switch | None
    until: int
    seconds: float
    save: bool


class Batch(NamedTuple):
    """`working` is the time in iterations, `sampling` its part after warm-up, `saving` that on the state."""

    iteration: int
    draws: list[State]
    state: bytes | None
    working: float
    sampling: float
    saving: float
    pace: float | None


class SoloStart(NamedTuple):
    """Take the steps of `function(*arguments)`, which make a new run at `path`."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    path: Location


class SoloOrder(NamedTuple):
    """Go on for about `seconds`. After the `last` order, hand back the run as far as it has come."""

    start: SoloStart | None
    seconds: float
    last: bool


class SoloReport(NamedTuple):
    """The last report has the run's `files`, and the `result` of the steps if they came to their end."""

    working: float
    share: float
    files: list[Change] | None
    result: Any
