"""Small problems for the sampler's tests, with no store and no Ray."""

import json
import tomllib
from pathlib import Path

import numpy as np
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from raydiff.data.series import Series
from raydiff.diffusion.splines import clamped
from raydiff.model.model import Model
from raydiff.model.spec import parse_model
from raydiff.sampling.chain import Chain
from raydiff.sampling.pilot import prepare
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.settings import Settings

REFERENCE = Path(__file__).parents[1] / "reference"


def reference(name):
    """A reference case's series, model and right answer."""
    columns = np.loadtxt(REFERENCE / f"{name}.csv", delimiter=",", skiprows=1).T.copy()
    series = Series(columns[0], columns[1], errors=columns[2] if len(columns) > 2 else None)
    spec = parse_model(tomllib.loads((REFERENCE / f"{name}.toml").read_text()))
    return series, spec, json.loads((REFERENCE / f"{name}.json").read_text())


def ornstein_uhlenbeck(size, gap, seed=0):
    """dV = −V dt + dW, from its exact transition law."""
    kept = np.exp(-gap)
    shocks = np.random.default_rng(seed).normal(size=size) * np.sqrt((1 - kept**2) / 2)
    return Series(np.arange(size) * float(gap), lfilter([1], [1, -kept], shocks))


def model_on(potential_edges, lamperti_edges, degree=4, **lamperti):
    tables = {
        "potential": {"degree": degree, "knots": clamped(potential_edges, degree).tolist()},
        "lamperti": {"degree": degree - 1 if degree > 3 else 3, "anchor": 0.0, **lamperti},
    }
    tables["lamperti"]["knots"] = clamped(lamperti_edges, tables["lamperti"]["degree"]).tolist()
    return Model.from_spec(parse_model(tables))


def problem_of(series, spec=None, *, noise=False, transform=None, parts=(), seed=1, **settings):
    plan = prepare(series, Model.for_series(series, spec or parse_model(None), transform, noise, parts))
    return Posterior(series, plan, Settings(seed, **settings))


def sample(problem, draws, index=0):
    return Chain(problem, index).advance(problem.settings.tune + draws * problem.settings.thin)


def curves(problem, draws, states):
    model = problem.plan.model
    return {
        "drift": model.drift(draws["theta"], draws["xi"], states),
        "volatility": model.volatility(draws["xi"], states),
    }


def moments(values):
    """The mean and standard deviation of each column of draws, with their Monte Carlo errors."""
    errors = {
        f"mcse_{name}": array_stats.mcse(values.T[:, None], chain_axis=1, draw_axis=2, method=name)
        for name in ("mean", "sd")
    }
    return {"mean": values.mean(axis=0), "sd": values.std(axis=0), **errors}


def discrepancy(ours, theirs):
    """The largest difference in a mean or a standard deviation, in combined Monte Carlo errors."""
    return max(
        np.max(np.abs(ours[name] - theirs[name]) / np.hypot(ours[f"mcse_{name}"], theirs[f"mcse_{name}"]))
        for name in ("mean", "sd")
    )
