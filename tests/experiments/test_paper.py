"""The paper's studies: their settings, their series and their command."""

import math
import sys
import tomllib

import numpy as np
import pytest

import raydiff
from experiments.paper.__main__ import main
from experiments.paper.studies import STUDIES, model_file
from experiments.real import REAL, Real
from raydiff.model.model import Model
from raydiff.model.spec import parse_model


@pytest.mark.parametrize(
    ("name", "observations", "duration"),
    [("toy", 2001, 200), ("bills", 7626, 367), ("ngrip", 2459, 1229), ("ngc5548", 1548, 680)],
)
def test_a_series_is_in_the_units_of_its_knots(shared_data, name, observations, duration):
    series = STUDIES[name].series(name != "toy" and shared_data("paper"))
    model = Model.from_spec(parse_model(tomllib.loads(model_file(name).read_text())))
    assert (len(series), np.ptp(series.times)) == (observations, pytest.approx(duration, abs=1))
    assert model.lamperti.edges[0] < series.values.min() < series.values.max() < model.lamperti.edges[-1]


def test_the_validation_has_42_cells():
    grid = tomllib.loads(STUDIES["toy"].validation.read_text())["grid"]
    assert math.prod(map(len, grid.values())) == 42


def test_the_command_writes_runs_figures_and_findings(tmp_path, monkeypatch, capsys):
    options = ["--studies", "toy", "--no-validation", "--no-ray", "--draws", "10", "--out", str(tmp_path)]
    monkeypatch.setattr(sys, "argv", ["paper", *options])
    main()
    assert (tmp_path / "toy" / "findings.md").read_text(encoding="utf-8") in capsys.readouterr().out
    assert (tmp_path / "toy" / "paper-fit.png").stat().st_size
    assert raydiff.load(tmp_path / "toy" / "paper.zarr").model.spec.potential.penalty == {3: 0.1}


def test_real_files_are_found_and_their_options_spelled(tmp_path):
    with pytest.raises(raydiff.InputError, match=r"DTB3\.csv.*--data"):
        REAL["bills"].read(tmp_path)
    (tmp_path / "inner").mkdir()
    (file := tmp_path / "inner" / "a.csv").touch()
    real = Real("a.csv", {"from_": -3, "time_unit": "week", "value": 1, "noise": True})
    assert real.arguments(tmp_path) == [str(file), "--from=-3", "--time-unit=week", "--value=1", "--noise"]
