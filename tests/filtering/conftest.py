import json
import tomllib
from pathlib import Path

import pytest

import raydiff
from raydiff.model.model import Model
from raydiff.model.spec import parse_model

REFERENCE = Path(__file__).parents[1] / "reference"


@pytest.fixture(scope="session")
def quick_fit():
    def fit(data, **options):
        return raydiff.fit(data, chains=1, tune=60, draws=60, seed=1, ray=False, progress=False, **options)

    return fit


@pytest.fixture(scope="session")
def example_run(quick_fit):
    return quick_fit(raydiff.example())


@pytest.fixture(scope="session")
def double_well():
    """A diffusion with two wells and a varying volatility, for which nothing has a closed form."""
    point = json.loads((REFERENCE / "double_well.json").read_text())["log_likelihood_at"]
    model = Model.from_spec(parse_model(tomllib.loads((REFERENCE / "double_well.toml").read_text())))
    return model.diffusion(point["theta"], point["xi"])
