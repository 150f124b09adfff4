"""The spline model and the paper's prior in NumPyro, with Euler steps between the observations.

It is written to be a strong rival. The steps are taken after the Lamperti transform, where Euler's error
is smaller; the latent points are standardised Brownian bridges, so that they do not pin the volatility;
and the coefficients get a dense metric.
"""

import time
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions
from numpyro.infer import NUTS, init_to_value

import raydiff
from raydiff.model.model import Model
from raydiff.model.prior.paper import precision
from raydiff.numerics.arrays import Floats

BATCH = 250  # iterations per compiled call
WARM_UP = 2 * BATCH


def euler_model(series: raydiff.Series, model: Model, steps: int) -> Callable[[], None]:
    """`steps` Euler steps in each interval, so one latent point fewer."""
    potential, lamperti, gaps = model.potential, model.lamperti, np.diff(series.times)[:, None]
    to_x, to_slope = lamperti.design(series.values), lamperti.design(series.values[1:], 1)
    on_theta, on_weights = (
        precision(model.spec.potential, potential),
        precision(model.spec.lamperti, lamperti),
    )
    fractions, bridge = np.linspace(0, 1, steps + 1), np.zeros((steps - 1, steps + 1))
    inner = fractions[1:-1]
    bridge[:, 1:-1] = np.linalg.cholesky(np.minimum.outer(inner, inner) - np.outer(inner, inner)).T

    def alpha(theta: Any, x: Any) -> Any:
        rows = (x[..., None] >= potential.edges).sum(-1)
        table, distance = jnp.tensordot(theta, potential.tables, 1), x - jnp.asarray(potential.origins)[rows]
        coefficients, total = table[rows], 0.0
        for power in reversed(range(potential.degree)):
            total = total * distance + coefficients[..., power]
        return total

    def flat(name: str, support: Any, size: int) -> Any:
        return numpyro.sample(name, distributions.ImproperUniform(support, (), (size,)))

    def density() -> None:
        # A constant added to θ changes nothing, so the first coefficient is zero.
        theta = jnp.pad(flat("theta", distributions.constraints.real, potential.size - 1), (1, 0))
        weights = flat("weights", distributions.constraints.positive, lamperti.size)
        numpyro.factor("prior", -(theta @ on_theta @ theta + weights @ on_weights @ weights) / 2)
        x = (weights @ to_x)[:, None]
        path = (1 - fractions) * x[:-1] + fractions * x[1:]
        if steps > 1:
            shocks = numpyro.sample("shocks", distributions.Normal().expand([len(gaps), steps - 1]))
            path += np.sqrt(gaps) * (shocks @ bridge)
        # The Euler steps' density is that of Brownian motion times a discrete Girsanov factor.
        drift = alpha(theta, path[:, :-1])
        brownian = jnp.log(weights @ to_slope).sum() - (jnp.diff(x, axis=0) ** 2 / (2 * gaps)).sum()
        numpyro.factor("path", brownian + (drift * (jnp.diff(path) - drift * gaps / (2 * steps))).sum())

    return density


def sample(
    series: raydiff.Series, model: Model, steps: int, draws: int, seed: int
) -> tuple[Floats, Floats, float]:
    """θ and ξ along one chain, and the core-seconds of sampling, without compilation and warm-up."""
    jax.config.update("jax_enable_x64", True)
    start = {"theta": np.zeros(model.potential.size - 1), "weights": np.ones(model.lamperti.size)}
    kernel = NUTS(
        euler_model(series, model, steps),
        dense_mass=[("theta", "weights")],
        init_strategy=init_to_value(values=start),
    )

    def step(state: Any, _: None) -> tuple[Any, Any]:
        state = kernel.sample(state, (), {})
        return state, (state.z["theta"], state.z["weights"])  # unconstrained, so the second is ξ

    state = kernel.init(jax.random.PRNGKey(seed), WARM_UP, None, (), {})
    advance = jax.jit(lambda state: jax.lax.scan(step, state, length=BATCH))
    for _ in range(WARM_UP // BATCH):
        state, _ = jax.block_until_ready(advance(state))
    kept, began = [], time.process_time()
    for _ in range(-(-draws // BATCH)):
        state, batch = jax.block_until_ready(advance(state))
        kept.append(batch)
    seconds = time.process_time() - began
    theta, xi = (np.concatenate(parts) for parts in zip(*kept, strict=True))
    return np.pad(theta, ((0, 0), (1, 0))), xi, seconds
