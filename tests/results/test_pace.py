"""Fits with --jumps and --clustering, as a user sees them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sampling.harness import ornstein_uhlenbeck
from small_fits import fit, write_csv

import raydiff
from raydiff.analysis.diagnostics.checks import check
from raydiff.fitting.request import make_request
from raydiff.sampling import warmup
from raydiff.sampling.chain import Chain
from raydiff.sampling.pilot import prepare
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.settings import Settings

DAYS = pd.date_range("2001-01-01", periods=900)
JUMPS = {200: 2.0, 700: -2.2}


def frame(wild=4.0, heavy=False):
    """Steps of 0.1, with a wild spell in the middle third; and two huge jumps, or `heavy` tails."""
    shocks = 0.1 * np.random.default_rng(0).normal(size=900) * np.repeat([1, wild, 1], 300)
    shocks[list(JUMPS)] += list(JUMPS.values())
    if heavy:
        shocks = 0.1 * np.random.default_rng(0).standard_t(4, 900) * np.repeat([1, wild, 1], 300)
    values = np.zeros(900)
    for day in range(1, 900):
        values[day] = 0.95 * values[day - 1] + shocks[day]
    return pd.DataFrame({"date": DAYS, "value": values})


def codes(run):
    return {warning["code"]: warning["message"] for warning in run.summary()["warnings"]}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return fit(
        tmp_path_factory.mktemp("pace") / "run", frame(), jumps=True, clustering=True, tune=80, draws=60
    )


def test_the_warnings_name_the_options_that_remove_them(run, tmp_path):
    plain = fit(tmp_path / "plain", frame(heavy=True))
    assert "--jumps" in codes(plain)["jumps"] and "--clustering" in codes(plain)["not-markov"]
    clocked = fit(
        tmp_path / "clocked", frame(heavy=True), jumps=True, clustering=True, chains=1, tune=80, draws=60
    )
    assert not {"jumps", "not-markov"} & codes(clocked).keys()
    assert "jumps" not in codes(run)
    leaping = replace(run.series, values=run.series.values + 60 * (np.arange(900) >= 100))
    found = check(run.model, leaping, run.posterior)["warnings"]
    assert any("even for the clock's bursts" in each["message"] for each in found)
    with pytest.raises(raydiff.InputError, match="--jumps or --clustering"):
        plain.pace()
    with pytest.raises(raydiff.InputError, match="--jumps is not set there and on here"):
        fit(plain.path, frame(heavy=True), jumps=True)


def test_the_pace_finds_the_spell_and_averages_one(run):
    pace = run.pace()
    assert float(pace["mean"].mean()) == pytest.approx(1)
    assert 8 < float(pace.spell[330:570].median() / pace.spell[:270].median()) < 32
    assert (pace.lower <= pace["median"]).all() and (pace.spell <= pace.spell_upper).all()
    assert pace.date[0] == DAYS[1]


def test_the_largest_bursts_are_listed_with_their_dates(run):
    dates = {str(DAYS[day].date()) for day in JUMPS}
    assert {burst["date"] for burst in run.summary()["bursts"][:2]} == dates
    assert run.summary()["parts"] == ["clustering", "jumps"]
    page, figures = run.report().read_text(), (run.plot(), run.plot("pace"))
    for date in dates:
        assert date in str(run) and date in page
        assert all(date in [text.get_text() for text in figure.axes[-1].texts] for figure in figures)


def test_curves_are_at_the_records_average_pace(run):
    np.testing.assert_allclose(run.volatility(run.posterior.state), run.posterior.volatility)
    np.testing.assert_allclose(run.drift(run.posterior.state), run.posterior.drift, atol=1e-12)
    realised = np.sqrt(np.mean(np.diff(frame().value) ** 2))
    assert float(run.volatility([0.0]).median()) == pytest.approx(realised, rel=0.25)


def test_rounding_does_not_collapse_the_pace(tmp_path):
    series = ornstein_uhlenbeck(800, 0.01)
    rounded = replace(series, values=np.round(series.values / 0.2) * 0.2)
    run = fit(tmp_path / "run", rounded, jumps=True, clustering=True, tune=80, draws=60)
    assert np.mean(np.diff(rounded.values) == 0) > 0.5
    assert float(run.pace()["median"].min()) > 0.1
    assert float(run.volatility([np.median(series.values)]).median()) == pytest.approx(1, rel=0.25)
    assert "rounding is taken as a measurement error of 0.058" in str(run)


def test_a_sweep_prefers_the_clock(tmp_path):
    write_csv(tmp_path / "series.csv", raydiff.read(frame()))
    tables = {
        "data": {"file": str(tmp_path / "series.csv")},
        "fit": {"chains": 1, "tune": 40, "draws": 40, "seed": 1},
        "grid": {"fit.jumps": [False, True]},
        "validation": {},
    }
    without, with_jumps = raydiff.sweep(tables, tmp_path / "out", ray=False, progress=False).scores["score"]
    assert with_jumps > without + 10


def test_warm_up_does_not_raise_the_ceiling_when_the_clock_changes_the_durations():
    series = ornstein_uhlenbeck(300, 0.1)
    posterior = Posterior(series, prepare(series, make_request(series).model()), Settings(1, 40))
    chain = Chain(posterior, 0)
    chain.advance(20)
    record, ceilings = chain.step(), []
    for factor in (1.0, 5.0):
        chain.target.duration *= factor
        fresh = (
            chain.current,
            chain.tuning,
            warmup.Progress.fresh(0, len(posterior.penalties))._replace(age=1),
        )
        ceilings.append(
            warmup.adapt(chain.target, posterior.prior, fresh, record, chain.posterior.settings, (1, 0, 21))[
                1
            ].ceiling
        )
    assert ceilings[1] <= ceilings[0]
