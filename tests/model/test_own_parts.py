"""What a run with a user's part gives without that part, and which parts are refused."""

from dataclasses import replace

import numpy as np
import pytest
from contract.catalogue import Restoring, Waves
from small_fits import assert_same, fit, resume, series

import raydiff
from raydiff.parts import Clock, Domain, Parametric


class Linear(Parametric):
    priors = {"rate": "halfnormal(3)", "sigma": "halfnormal(3)"}  # noqa: RUF012

    def drift(self, v, rate, sigma):
        return -rate * v

    def volatility(self, v, rate, sigma):
        return sigma


class Above(Domain):
    def __init__(self, floor):
        self.floor = floor

    def forward(self, values):
        return np.log(np.asarray(values) - self.floor)

    def inverse(self, transformed):
        return np.exp(transformed) + self.floor

    def slope(self, values):
        return 1 / (np.asarray(values) - self.floor)

    def log_slope_derivative(self, values):
        return -self.slope(values)


class Backwards(Clock):
    def elapsed(self, times):
        return -times


def test_a_prior_is_obeyed_and_not_needed_again(tmp_path):
    run = fit(tmp_path / "whole", parts=[Restoring()])
    held, free = (float(abs(each.drift([0.5])).median()) for each in (run, fit(tmp_path / "plain")))
    assert held < min(0.05, free / 3)
    fit(tmp_path / "halves", parts=[Restoring()], draws=8)
    assert_same(run.path, resume(tmp_path / "halves", draws=20).path)


@pytest.mark.parametrize("part", [Waves(), Linear(), Above(-4.0)], ids=lambda part: part.role)
def test_other_parts_are_needed_to_resume_but_not_to_read(part, tmp_path):
    run = fit(tmp_path / "run", parts=[part])
    bare = raydiff.load(run.path)
    assert str(bare) == str(run) and bare.drift().equals(run.drift())
    with pytest.raises(raydiff.InputError, match=f"pass it again.*{type(part).__name__}"):
        resume(run.path, draws=30)
    longer = resume(run.path, draws=30, parts=[part])
    report = longer.report()
    assert longer.summary()["draws_done"] == [30, 30] and report.stat().st_size > 10_000
    # A fit that assumes a form cannot judge others.
    assert ("Which textbook model" in report.read_text("utf-8")) == (part.role != "family")
    if part.role == "clock":
        assert raydiff.load(run.path).wells().equals(longer.wells())


def test_a_domain_of_ones_own_gives_what_the_built_in_one_does(tmp_path):
    shifted = replace(series(), values=series().values + 4)
    own = fit(tmp_path / "own", shifted, parts=[Above(0.0)])
    built_in = fit(tmp_path / "log", shifted, transform="log")
    np.testing.assert_allclose(own.volatility(), built_in.volatility(), rtol=1e-6)
    with pytest.raises(raydiff.InputError, match=r'"floor": 0\.0.*not Above with.*"floor": -1'):
        raydiff.load(own.path, parts=[Above(-1.0)]).drift([4.0])


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"parts": [Waves]}, "objects, not classes"),
        ({"parts": [Waves(), Waves()]}, "two parts for the clock"),
        ({"parts": [Backwards()]}, "does not run forwards"),
        ({"parts": [Above(0.0)]}, "outside the domain"),
        ({"parts": [Above(-4.0)], "noise": True}, "cannot take measurement error"),
        ({"parts": [Linear()], "model": "ou"}, "Give only one"),
        ({"parts": [Linear(), Restoring()]}, "is for splines"),
    ],
)
@pytest.mark.filterwarnings("ignore:invalid value")
def test_parts_that_cannot_work_are_refused(options, complaint, tmp_path):
    with pytest.raises(raydiff.InputError, match=complaint):
        fit(tmp_path / "run", **options)
