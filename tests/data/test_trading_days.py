"""--trading-days and --every. All the numbers are made up."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small_fits import fit, series

import raydiff
from raydiff import InputError

DAYS = pd.bdate_range("2021-01-04", periods=301).delete(10)  # with one holiday
PRICES = pd.Series(series().values, DAYS, name="price")


def codes(found):
    return [notice.code for notice in found.notices]


def test_each_value_is_one_day_after_the_last_and_keeps_its_date():
    with_closed_days = PRICES.asfreq("D")
    for source in (PRICES, with_closed_days, PRICES[::-1], raydiff.read(PRICES), PRICES.tz_localize("Japan")):
        found = raydiff.read(source, trading_days=True)
        assert found.times.tolist() == list(range(300)) and found.time_unit == "trading day"
        assert "weekdays" not in codes(found)
        np.testing.assert_array_equal(found.dates, DAYS)


def test_a_year_has_252_trading_days():
    assert raydiff.read(PRICES, trading_days=True, time_unit="year").times[252] == 1


def test_weekdays_alone_draw_a_notice():
    assert "--trading-days" in dict(raydiff.read(PRICES).notices)["weekdays"]
    for dates in (pd.date_range("2021", periods=300), pd.date_range("2021", periods=300, freq="W-FRI")):
        assert "weekdays" not in codes(raydiff.read(PRICES.to_numpy(), times=dates))


def test_trajectories_count_their_own_days_from_a_shared_start():
    early, late = PRICES[:20], PRICES[5:30].drop(DAYS[7])
    table = pd.concat({"a": early, "b": late}, names=["id", "date"]).reset_index()
    for found in (
        raydiff.read([early, late], trading_days=True),
        raydiff.read(table, id="id", trading_days=True),
    ):
        assert found.times.tolist() == [*range(20), *range(5, 29)]
        np.testing.assert_array_equal(found.dates, [*early.index, *late.index])


def test_every_keeps_the_true_gaps_within_each_trajectory():
    found = raydiff.read([np.arange(7.0) ** 2, np.arange(5.0)], dt=0.5, every=3)
    assert (found.times.tolist(), found.values.tolist()) == ([0, 1.5, 3, 0, 1.5], [0, 9, 36, 0, 3])
    assert raydiff.read(raydiff.read(PRICES), every=2).values.tolist() == PRICES[::2].tolist()


def test_every_counts_after_the_window_and_after_trading_days():
    found = raydiff.read(PRICES, trading_days=True, every=5, from_=DAYS[2])
    assert (found.times[:3].tolist(), found.values[0]) == ([0, 5, 10], PRICES.iloc[2])
    again = raydiff.read(found, from_=DAYS[7], time_unit="week")
    assert again.times[:3].tolist() == [0, 1, 2]
    np.testing.assert_array_equal(again.dates, DAYS[7::5])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": np.arange(300), "trading_days": True}, "needs dates"),
        ({"times": pd.date_range("2021", periods=300, freq="h"), "trading_days": True}, "less than a day"),
        ({"times": DAYS, "trading_days": True, "time_unit": "hour"}, "give day, week"),
        ({"dt": 1, "trading_days": True}, "only one"),
        *(({"dt": 1, "every": every}, "--every is") for every in (0, -1, 2.5, True, "x")),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        raydiff.read(PRICES.to_numpy(), **options)


def test_a_run_keeps_the_dates_as_labels(tmp_path):
    prices = PRICES.copy()
    prices.iloc[250:] += 3
    run = fit(tmp_path / "run", prices, trading_days=True, tune=100, draws=50)
    np.testing.assert_array_equal(run.series.dates, DAYS)
    np.testing.assert_array_equal(xr.open_datatree(run.path, engine="zarr")["observed_data"].date, DAYS)
    assert run.summary()["units"]["drift"] == "price / trading day"
    jumps = next(each["message"] for each in run.summary()["warnings"] if each["code"] == "jumps")
    assert f"{DAYS[250]:%Y-%m-%d}" in jumps
    axes = run.plot("data").axes[0]
    assert axes.get_xlabel() == "date" and "2022" in axes.xaxis.get_major_formatter()(299)
    assert axes.xaxis.get_major_formatter()(100).startswith(f"{DAYS[100]:%Y-%m-%d}")
    assert run.plot(run.forecast(5, paths=20)).axes[0].get_xlabel() == "date"
    assert np.isfinite(run.impute([10.5], paths=8)["mean"]).all()
    assert len(raydiff.simulate(run, np.arange(5.0))) == 5
    with pytest.raises(InputError, match="trading_days=True"):
        run.log_likelihood(prices)
