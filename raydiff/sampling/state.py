"""What a step takes and returns. The skeleton, also part of a chain's state, lives behind the backend."""

import math
from typing import Any, NamedTuple

import numpy as np

from raydiff.numerics.arrays import Floats


class State(NamedTuple):
    """`position` ends with the latent path's coordinates, if there is measurement error."""

    position: Floats
    log_scales: Floats


class Tuning(NamedTuple):
    """Whatever warm-up adapts.

    `curvature` is the likelihood's, given the skeleton, near `reference`. `ceiling` is the lowest rung.
    `steps` holds HMC's step size, or δ₁ to δ₄. `spread` is the upper root of the log scales' precision,
    with their mean as a last column.
    """

    curvature: Floats
    reference: Floats
    ceiling: float
    steps: Floats
    spread: Floats


class Record(NamedTuple):
    """What happened in a step: the statistics that are stored, then what warm-up and summaries use.

    `feedback` is what the sampler's `adapt_steps` needs to know of the iteration.
    `supremum` is sup G where the step would have ended under any ceiling, so that one set too low shows.
    """

    lp: float
    acceptance_rate: float
    step_size: float
    n_steps: int
    diverging: bool
    skeleton_size: int
    duration: float  # of the skeleton, which a clock may change before warm-up looks
    ceiling: float
    supremum: float
    feedback: tuple[float, ...]
    latent_values: Floats | None


STATISTICS = {
    "lp": "float64",
    "acceptance_rate": "float64",
    "step_size": "float64",
    "n_steps": "int32",
    "diverging": "bool",
    "skeleton_size": "int64",
}


def probability(log_ratio: float) -> float:
    """Of accepting a proposal. A NaN is never accepted."""
    return math.exp(min(log_ratio, 0.0)) if log_ratio == log_ratio else 0.0


def pack(prefix: str, fields: dict[str, Any]) -> dict[str, Any]:
    return {f"{prefix}_{name}": np.array(value) for name, value in fields.items()}


def unpack(prefix: str, arrays: dict[str, Any]) -> dict[str, Any]:
    found = {
        name.removeprefix(f"{prefix}_"): v for name, v in arrays.items() if name.startswith(f"{prefix}_")
    }
    return {
        name: np.array(value) if np.ndim(value) else np.array(value).item() for name, value in found.items()
    }
