"""Sweeps that hold out the end of the series."""

import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm
from sweeps import small
from sweeps.small import FIT, MODEL

import raydiff
from raydiff.sweeps import scores, wording

STIFFNESS = "model.potential.penalty.1"  # A large one leaves no drift.
LONGER = FIT | {"draws": 25, "thin": 3, "tune": 100}
QUIET = {"ray": False, "progress": False}


@pytest.fixture(scope="module")
def series():
    return raydiff.read(small.values(size=801), dt=1)


@pytest.fixture(scope="module")
def validated(series, tmp_path_factory):
    grid = {STIFFNESS: [1e5, 0.1], "fit.transform": ["none", "log"]}
    settings = small.tables(series, grid, fit=LONGER, validation={"test_fraction": 0.25})
    return small.run(settings, tmp_path_factory.mktemp("validated"), refit=True)


def test_a_cell_and_its_knots_know_the_training_part_only(series, validated):
    model = MODEL | {"potential": {"knots": 5, "penalty": {1: 0.1}}}
    alone = raydiff.fit(series.values[:601], dt=1, model=model, **LONGER, **QUIET)
    cell = validated.cell({STIFFNESS: 0.1, "fit.transform": None})
    assert cell.model.to_dict() == alone.model.to_dict()
    xr.testing.assert_identical(cell.posterior, alone.posterior)


def test_scores_are_in_the_datas_units_whatever_the_transform(series, validated):
    truth = norm.logpdf(series.values[601:], 5 + 0.8 * (series.values[600:-1] - 5), 0.4).sum()
    # With k parameters and a third as much test data as training data, a right model's score differs
    # from the truth's by about √(k / 3), which is 2 here. The logarithm's Jacobian is 320.
    assert np.abs(validated.scores["score"].sel({STIFFNESS: 0.1}) - truth).max() < 4 * 2


def test_the_model_with_a_drift_wins_and_is_refitted_to_all_the_data(series, validated):
    ranked = validated.ranking()
    assert list(ranked[STIFFNESS]) == [0.1, 0.1, 1e5, 1e5]
    assert not ranked["tied"][2:].any()
    assert validated.best.path.name == ranked["run"][0]
    assert (len(validated.best.series), len(validated.refit.series)) == (601, len(series))
    assert validated.refit.tree.attrs["request"] == validated.best.tree.attrs["request"]
    assert (validated.path / "scores.png").read_bytes().startswith(b"\x89PNG")


def test_noisy_data_prefer_the_cells_that_allow_for_the_noise(tmp_path):
    rng = np.random.default_rng(3)
    values = np.cumsum(rng.normal(0, 0.1, 400)) + rng.normal(0, 0.15, 400)
    grid = {"fit": [{"error": "none"}, {"error": 0.15}, {"noise": True}]}
    settings = small.tables(raydiff.read(values, dt=1), grid, fit=LONGER, validation={"test_fraction": 0.5})
    found = small.run(settings, tmp_path)
    exact, stated, learned = found.scores["score"].values
    assert set(found.scores["test_set"].values) == {0}
    # The exact model misses the steps' correlation of −0.41, which is worth about 0.14 per step.
    assert min(stated, learned) - exact > 0.14 * 200 / 3
    assert list(found.posterior["noise"].notnull().all(["chain", "draw"])) == [False, False, True]


def test_the_verdict_names_ties_unconverged_cells_and_an_edge():
    grid = {small.PENALTY: [1.0, 10.0, 100.0, 1000.0]}
    columns = {
        "score": [9.0, 5.0, 4.9, 1.0],
        "score_se": [0.1] * 4,
        "converged": [False, True, True, True],
        "run": list("abcd"),
        "status": ["finished"] * 4,
        "warnings": ["not-converged", "jumps", "", "jumps"],
        "error": [""] * 4,
        "test_set": [0] * 4,
    }
    table = xr.Dataset({name: (small.PENALTY, values) for name, values in columns.items()}, coords=grid)
    best, tied, higher = wording.choice(scores.ranking(table), grid)
    assert "= 10 (b)" in best and tied.endswith("error: c.") and higher.endswith("converge: a.")
    unconverged, warned = wording.cautions(scores.as_rows(table), list(grid))
    assert unconverged.startswith("1 cell did not converge: a.") and "jumps in 2 cells" in warned
    table["score"][0] = 5.1  # so close that it is also a tie
    assert "by up to 0.10, but did not converge: a." in wording.choice(scores.ranking(table), grid)[-1]
    table["score"][0], table["converged"][0] = 9.0, True
    assert "edge of the grid" in wording.choice(scores.ranking(table), grid)[-1]
