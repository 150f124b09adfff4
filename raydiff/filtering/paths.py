"""Exact paths of a fitted diffusion, by the rejection sampler of Beskos, Papaspiliopoulos and Roberts."""

import math

import numpy as np

from raydiff.diffusion.course import Course
from raydiff.diffusion.diffusion import Diffusion
from raydiff.errors import LimitError
from raydiff.filtering.guided_grid import lamperti_of
from raydiff.filtering.transition import (
    Bridge,
    CompiledDiffusion,
    bridge_between,
    bridge_step,
    compile_diffusion,
    killing_on,
    point_at,
)
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import inlined, kernel

MAX_STEPS = 2e9


def steps_needed(law: CompiledDiffusion, duration: float) -> float:
    """About how many steps one exact path of this length takes."""
    return duration * _step_rate(law) + 2 * float(law.unrest.sum())


def _step_rate(law: CompiledDiffusion) -> float:
    return max(3 * law.upper, law.upper - law.lower, 1e-300)


def exact_paths(
    diffusion: Diffusion,
    starts: Floats,
    times: Floats,
    rng: np.random.Generator,
    course: Course | None = None,
) -> Floats:
    """Values (path, time) of paths that stand at `starts` at time 0, with no discretisation error.

    `times` are the same for all, or have a row for each path. Each ends an interval of any `course`.
    """
    last, law = float(np.mean(times[..., -1])), compile_diffusion(diffusion, course)
    steps = len(starts) * steps_needed(law, last)
    if not steps <= MAX_STEPS:
        raise LimitError(
            f"Simulating this model exactly for a time of {last:g} would take {steps:.1g} steps, "
            f"past the limit of {MAX_STEPS:.0g}. Ask for a shorter time."
        )
    out = np.zeros((len(starts), 1)) + np.diff(
        times, prepend=0.0
    )  # Each gap gives way to the place at its end.
    for x, row in zip(lamperti_of(diffusion, starts)[0], out, strict=True):
        _walk(law, _step_rate(law), x, row, rng, row)
    return np.where(times == 0, starts[:, None], diffusion.from_x(out))


@inlined
def _survives(law: CompiledDiffusion, bridge: Bridge, x: float, end: float, rng: np.random.Generator) -> bool:
    """Whether a Brownian bridge outlives killing at the rate G − inf G."""
    left, rate = bridge.step, law.range + 2 * bridge.unrest
    while True:
        x, left = bridge_step(rate, x, end, left, rng)
        if left == 0:
            return True
        if rng.random() * rate < killing_on(law, bridge, x, left) - law.lower + bridge.unrest:
            return False


@kernel
def _walk(
    law: CompiledDiffusion, rate: float, x: float, gaps: Floats, rng: np.random.Generator, out: Floats
) -> None:
    upper = max(law.upper, 0.0)
    for index in range(len(gaps)):
        count = math.ceil(
            gaps[index] * rate + (2 * law.unrest[index] if len(law.unrest) and gaps[index] else 0)
        )
        step = gaps[index] / max(count, 1)
        # α′ ≤ 2 sup G, so this Gaussian covers the end point's density exp(A(y) − (y − x)²/2h).
        variance = step / (1 - 2 * upper * step)
        for done in range(count):
            when = index + (done + 1) / count
            here, bridge = point_at(law, x, when), bridge_between(law, index + done / count, when, step)
            while True:
                move = here.alpha * variance + math.sqrt(variance) * rng.standard_normal()
                cover = here.potential + here.alpha * move + upper * move * move
                shortfall = cover - point_at(law, x + move, when).potential
                if rng.standard_exponential() >= shortfall and _survives(law, bridge, x, x + move, rng):
                    break
            x += move
        out[index] = x
