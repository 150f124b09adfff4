"""Real fits, made once. Tests must not change them."""

from dataclasses import replace

import numpy as np
import pytest
from small_fits import fit

import raydiff

HOSTILE = "<script>x</script> $\\frac{ [red]`y`\x1b[2J"


@pytest.fixture(scope="session")
def reverting():
    """dV = 0.5 (10 − V) dt + 0.8 dW, in metres and days."""
    series = raydiff.simulate(lambda v: 0.5 * (10 - v), 0.8, np.arange(1000) * 0.4, start=10.0, seed=3)
    return replace(series, name="level", value_unit="m", time_unit="day")


@pytest.fixture(scope="session")
def plain(reverting, tmp_path_factory):
    return fit(tmp_path_factory.mktemp("plain") / "plain.zarr", reverting, chains=4, tune=150, draws=None)


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """All at once: one short chain, a transform, noise, many trajectories, tiny values and a hostile name."""
    times, rng = np.arange(60) * 0.1, np.random.default_rng(0)
    paths = [raydiff.simulate(lambda v: -v, 0.5, times, start=0.0, seed=k).values for k in range(6)]
    truth = 1e-15 * np.exp(np.concatenate(paths))
    series = raydiff.Series(
        np.tile(times, 6) + 2.45e6,
        truth + 8e-17 * rng.normal(size=len(truth)),
        trajectory=np.repeat(np.arange(6), 60),
        name=HOSTILE,
        value_unit="<i>W</i>",
    )
    path = tmp_path_factory.mktemp("awkward") / "awkward.zarr"
    return fit(path, series, chains=1, tune=100, draws=100, transform="log", noise=True), truth
