"""What the driver and a worker tell each other about a chain."""

from typing import TYPE_CHECKING, NamedTuple

from raydiff.store.checkpoints import State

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
