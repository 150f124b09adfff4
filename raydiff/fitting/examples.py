"""A small simulated series to try things on: the paper's illustrative diffusion."""

from typing import Any

import numpy as np

from raydiff.data.series import Series
from raydiff.fitting.simulating import simulate


def drift(value: Any) -> Any:
    return value * (1 - value**2)


def volatility(value: Any) -> Any:
    return 1 / (1 + value**2)


TRUTH = (drift, volatility)


def example() -> Series:
    """1,001 values, 0.1 apart, of the double well dV = V(1 − V²) dt + dW / (1 + V²). Always the same."""
    return simulate(drift, volatility, np.arange(1001) / 10, start=1.0, seed=1)
