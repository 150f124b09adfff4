"""The summary, as a dictionary, as text and in a notebook."""

import json
from dataclasses import replace

import numpy as np
import pytest
from small_fits import fit

import raydiff
from raydiff.analysis.diagnostics import causes
from raydiff.analysis.summaries import wording
from raydiff.store.runs import open_run


def codes(run):
    return [warning["code"] for warning in run.summary()["warnings"]]


def test_a_clean_series_converges_without_warnings(plain):
    summary = json.loads(json.dumps(plain.summary(), allow_nan=False))
    assert summary["converged"] and summary["checked"] and summary["warnings"] == []
    assert summary["max_rhat"] <= 1.01 and summary["min_ess"] >= 400 and summary["sampling_seconds"] > 0
    assert summary["draws_done"] == [plain.posterior.sizes["draw"]] * 4
    np.testing.assert_allclose(summary["estimates"]["drift"]["mean"], plain.drift().mean(("chain", "draw")))
    assert wording.verdict(summary)[0] == "good"


def test_the_units_are_given_everywhere(plain):
    for text in (str(plain), plain._repr_html_()):
        assert "drift (m / day)" in text
        assert "volatility (m / √day)" in text
    assert plain.volatility([10.0]).units == "m / √day"


def test_a_short_run_is_told_how_to_go_on(awkward):
    run, _ = awkward
    warning = run.summary()["warnings"][0]
    assert warning["code"] == "not-converged"
    assert f"`raydiff resume {run.path} --draws " in warning["message"]
    assert "Measurement noise: " in str(run)
    wrapped = wording.as_text(run.summary(), 50)
    assert f"`raydiff resume {run.path} --draws " in wrapped
    assert wrapped.split() == str(run).split()
    assert wrapped.count("\n") > str(run).count("\n")


def test_a_name_from_a_file_is_not_markup(awkward):
    run, _ = awkward
    assert "\x1b" not in str(run)
    assert "[red]" in str(run)
    page = run._repr_html_()
    assert "&lt;script&gt;" in page and "`y`" in page
    assert not any(markup in page for markup in ("<script", "<i>", "\x1b"))


def test_the_checks_reach_the_summary(reverting, tmp_path):
    noise = 0.4 * np.random.default_rng(0).normal(size=len(reverting))
    run = fit(tmp_path / "run.zarr", replace(reverting, values=reverting.values + noise))
    assert codes(run).count("measurement-noise") == 1


def test_draws_that_relax_between_observations_are_too_coarse(plain):
    """The fit relaxes in about 2 days, which is slow beside gaps of 0.4 days and fast beside those of 12."""
    stored = open_run(plain.path)
    assert causes.too_coarse(stored) == []
    stored.series = replace(stored.series, times=30 * stored.series.times)
    (notice,) = causes.too_coarse(stored)
    assert notice.code == "too-coarse"
    assert "every 12 days" in notice.message


def test_bad_requests_name_the_way_out(plain):
    with pytest.raises(raydiff.InputError, match="Name one of fit"):
        plain.plot("drift")
    with pytest.raises(raydiff.InputError, match="bounds="):
        plain.passage_time(10, 100)
