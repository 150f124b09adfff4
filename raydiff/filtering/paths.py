"""Exact paths of a fitted diffusion, by the rejection sampler of Beskos, Papaspiliopoulos and Roberts."""

import math

import numpy as np

from raydiff.diffusion.diffusion import Diffusion
from raydiff.diffusion.killing import killing_at
from raydiff.errors import LimitError
from raydiff.filtering.guided_grid import lamperti_of
from raydiff.filtering.transition import CompiledDiffusion, bridge_step, compile_diffusion, point_at
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import inlined, kernel

MAX_STEPS = 2e9


def steps_needed(diffusion: Diffusion, duration: float) -> float:
    """About how many steps one exact path of this length takes."""
    return duration * _step_rate(diffusion)


def _step_rate(diffusion: Diffusion) -> float:
    lower, upper = diffusion.bounds
    return max(3 * upper, upper - lower, 1e-300)


def exact_paths(diffusion: Diffusion, starts: Floats, times: Floats, rng: np.random.Generator) -> Floats:
    """Values (path, time) of paths that stand at `starts` at time 0, with no discretisation error.

    `times` are the same for all, or have a row for each path.
    """
    last = float(np.mean(times[..., -1]))
    steps = len(starts) * steps_needed(diffusion, last)
    if not steps <= MAX_STEPS:
        raise LimitError(
            f"Simulating this model exactly for a time of {last:g} would take {steps:.1g} steps, "
            f"past the limit of {MAX_STEPS:.0g}. Ask for a shorter time."
        )
    law, gaps = compile_diffusion(diffusion), np.diff(times, prepend=0.0)
    out = np.zeros((len(starts), 1)) + gaps  # Each gap gives way to the place at its end.
    for x, row in zip(lamperti_of(diffusion, starts)[0], out, strict=True):
        _walk(law, max(diffusion.bounds[1], 0.0), _step_rate(diffusion), x, row, rng, row)
    return np.where(times == 0, starts[:, None], diffusion.from_x(out))


@inlined
def _survives(law: CompiledDiffusion, x: float, end: float, length: float, rng: np.random.Generator) -> bool:
    """Whether a Brownian bridge outlives killing at the rate G − inf G."""
    while True:
        x, length = bridge_step(law, x, end, length, rng)
        if length == 0:
            return True
        if rng.random() * law.range < killing_at(law.pieces, x) - law.lower:
            return False


@kernel
def _walk(
    law: CompiledDiffusion,
    upper: float,
    rate: float,
    x: float,
    gaps: Floats,
    rng: np.random.Generator,
    out: Floats,
) -> None:
    for index in range(len(gaps)):
        count = math.ceil(gaps[index] * rate)
        step = gaps[index] / max(count, 1)
        # α′ ≤ 2 sup G, so this Gaussian covers the end point's density exp(A(y) − (y − x)²/2h).
        variance = step / (1 - 2 * upper * step)
        for _ in range(count):
            _x, potential, alpha, _slope = point_at(law, x)
            while True:
                move = alpha * variance + math.sqrt(variance) * rng.standard_normal()
                shortfall = potential + alpha * move + upper * move * move - point_at(law, x + move).potential
                if rng.standard_exponential() >= shortfall and _survives(law, x, x + move, step, rng):
                    break
            x += move
        out[index] = x
