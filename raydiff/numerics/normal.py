"""The normal law for compiled code: its density, its tail, and draws from its tail, however far out."""

import math

import numpy as np

from raydiff.numerics.compiling import inlined

LOG_ROOT_2PI = math.log(2 * math.pi) / 2


@inlined
def log_density(deviation: float, variance: float) -> float:
    return -(deviation * deviation / variance + math.log(variance)) / 2 - LOG_ROOT_2PI


@inlined
def log_tail(z: float) -> float:
    """log P(Z > z), by its asymptotic series where the probability itself would underflow."""
    if z < 35:
        return math.log(math.erfc(z / math.sqrt(2)) / 2)
    return -z * z / 2 - math.log(z) - LOG_ROOT_2PI - (1 - 2.5 / (z * z)) / (z * z)


@inlined
def draw_beyond(z: float, rng: np.random.Generator) -> float:
    """A draw of Z given Z > z, by rejection from the normal law or from a shifted exponential one."""
    if z < -0.4:
        while True:
            draw = rng.standard_normal()
            if draw > z:
                return draw
    if not z < 1e6:  # the excess is about 1/z; a NaN would never be accepted
        return z
    rate = (z + math.sqrt(z * z + 4)) / 2
    while True:
        draw = z + rng.standard_exponential() / rate
        if 2 * rng.standard_exponential() >= (draw - rate) ** 2:
            return draw
