"""A made-up posterior about a known diffusion, for tests that need no sampler."""

import numpy as np
import xarray as xr

from raydiff import Series
from raydiff.model.model import Model
from raydiff.model.spec import parse_model

RATE, SIGMA = 0.5, 0.8


def clamped(reach, degree, spans=6):
    return [-reach] * degree + np.linspace(-reach, reach, spans + 1).tolist() + [reach] * degree


def known(unit=1.0, origin=0.0, transform=None, scatter=0.02, draws=60):
    """Model, series and posterior of du = −RATE (u − origin) dt + SIGMA unit dW, for the transformed u."""
    knots = [origin + unit * knot for knot in clamped(6.0, 3)]
    spec = {"potential": {"knots": clamped(8.0, 4)}, "lamperti": {"knots": knots, "anchor": origin}}
    model = Model.from_spec(parse_model(spec), transform)
    rng, x = np.random.default_rng(0), np.linspace(-8, 8, 50)
    theta = np.linalg.lstsq(model.alpha(np.eye(model.potential.size), x).T, -RATE * x)[0]
    xi = np.log((np.array(knots[4:]) - knots[:-4]) / (4 * SIGMA * unit))
    theta, xi = (each + scatter * rng.normal(size=(2, draws, len(each))) for each in (theta, xi))

    path = np.zeros(400)
    for k in range(1, len(path)):
        path[k] = (
            np.exp(-RATE) * path[k - 1] + SIGMA * np.sqrt(-np.expm1(-2 * RATE) / (2 * RATE)) * rng.normal()
        )
    series = Series(np.arange(400.0), model.transform.inverse(origin + unit * path), time_unit="day")
    states = np.quantile(series.values, np.linspace(0.02, 0.98, 25))
    variables = {
        "theta": (("chain", "draw", "theta_index"), theta),
        "xi": (("chain", "draw", "xi_index"), xi),
        "drift": (("chain", "draw", "state"), model.drift(theta, xi, states)),
        "volatility": (("chain", "draw", "state"), model.volatility(xi, states)),
    }
    return (
        model,
        series,
        xr.Dataset(variables, coords={"chain": [0, 1], "draw": np.arange(draws), "state": states}),
    )
