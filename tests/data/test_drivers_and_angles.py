"""Reading a series with its drivers, and one whose values wrap."""

import numpy as np
import pandas as pd
import pytest

import raydiff
from raydiff.data.screening import screen
from raydiff.data.slicing import take

RNG = np.random.default_rng(0)
TIMES, WALK, FORCE = np.arange(200.0), np.cumsum(RNG.normal(size=200)), RNG.normal(size=200)
FRAME = pd.DataFrame({"time": TIMES, "v": WALK, "u": FORCE})


def at_observations(series):
    (driver,) = series.drivers
    return driver.values if driver.times is None else np.interp(series.times, driver.times, driver.values)


@pytest.mark.parametrize(
    "driver", ["u", 3, FORCE[::-1], {"u": FORCE[::-1]}], ids=["name", "number", "array", "mapping"]
)
def test_a_driver_stays_with_its_rows_when_they_are_reversed_and_thinned(driver, tmp_path):
    FRAME[::-1].to_csv(tmp_path / "a.csv", index=False)
    series = raydiff.read(tmp_path / "a.csv", value="v", driver=driver, every=3, from_=20)
    assert at_observations(series) == pytest.approx(FORCE[20::3])
    assert at_observations(raydiff.read(series, to=100)) == pytest.approx(FORCE[20:101:3])


@pytest.mark.parametrize("apart", [False, True])
def test_a_missing_column_is_blamed_on_the_drivers_option(apart, tmp_path):
    FRAME.to_csv(path := tmp_path / "a.csv", index=False)
    with pytest.raises(raydiff.InputError, match=r"no column 'rain'\. Give --driver a name"):
        raydiff.read(path, value="v", driver="rain", driver_file=path if apart else None)


def test_each_trajectory_has_its_own_values_of_a_driver():
    frame = FRAME.assign(time=TIMES % 100, cell=np.repeat(["a", "b"], 100))
    whole = raydiff.read(frame, time="time", value="v", id="cell", driver="u")
    parts = raydiff.read([WALK[:100], WALK[100:]], dt=1.0, driver=[FORCE[:100], FORCE[100:]])
    assert at_observations(whole) == pytest.approx(FORCE) and at_observations(parts) == pytest.approx(FORCE)
    assert at_observations(take(whole, slice(90, 110))) == pytest.approx(FORCE[90:110])


@pytest.mark.parametrize("options", [{}, {"time_unit": "week"}, {"trading_days": True}], ids=str)
def test_a_file_at_other_dates_is_put_on_the_series_axis(options, tmp_path):
    dates = pd.bdate_range("2020-03-02", periods=200)
    weeks = pd.date_range("2020-01-01", periods=60, freq="7D")
    pd.DataFrame({"date": weeks, "u": np.arange(60.0) ** 2}).to_csv(tmp_path / "u.csv", index=False)
    series = raydiff.read(pd.Series(WALK, dates), driver="u", driver_file=tmp_path / "u.csv", **options)
    assert at_observations(series) == pytest.approx(
        np.interp((dates - weeks[0]).days / 7, np.arange(60), np.arange(60) ** 2)
    )


@pytest.mark.parametrize(
    ("missing", "message"),
    [
        (slice(50, 80), "gap.* 30 observations from time 50 to time 79"),
        (slice(150, None), "does not cover.* time 199"),
    ],
)
def test_a_driver_with_a_gap_or_an_early_end_is_refused(missing, message):
    force = FORCE.copy()
    force[missing] = np.nan
    with pytest.raises(raydiff.InputError, match=message):
        raydiff.read(FRAME.assign(u=force), value="v", driver="u")


def test_a_few_missing_values_of_a_driver_are_bridged_and_told():
    series = raydiff.read(FRAME.assign(u=np.where(TIMES == 7, np.nan, FORCE)), value="v", driver="u")
    assert at_observations(series)[7] == pytest.approx((FORCE[6] + FORCE[8]) / 2)
    assert "driver" in [notice.code for notice in series.notices]


def test_a_plumed_header_gives_the_period(tmp_path):
    rows = "".join(f" {t} {v % 6.28 - 3.14:.4f} {u:.4f}\n" for t, v, u in FRAME.to_numpy())
    (tmp_path / "COLVAR").write_text(f"#! FIELDS time psi d\n#! SET min_psi -pi\n#! SET max_psi pi\n{rows}")
    periods = [
        raydiff.read(tmp_path / "COLVAR", **given).period
        for given in (
            {"value": "psi"},
            {"value": "d"},
            {"value": "psi", "wrap": 0},
            {"value": "d", "wrap": "2pi"},
        )
    ]
    assert periods == [2 * np.pi, None, None, 2 * np.pi]


def test_wrapping_is_told_from_spikes_and_hops():
    def codes(values, **options):
        return [notice.code for notice in screen(raydiff.read(values, dt=1.0, **options), noisy=False)]

    angle = np.cumsum(20 * np.random.default_rng(1).normal(size=2000)) % 360
    assert codes(angle) == ["wraps"] and codes(angle, wrap=360) == []
    assert "--wrap 360" in screen(raydiff.read(angle, dt=1.0), noisy=False)[0].message
    hops = np.repeat(np.arange(40) % 2, 50) + 0.03 * np.random.default_rng(1).normal(size=2000)
    assert "wraps" not in codes(hops) + codes(np.where(TIMES % 40 == 9, 500, WALK))


def test_the_dihedral_wraps_and_has_no_outliers(shared_data):
    (warning,) = screen(raydiff.read(shared_data("more/alanine_psi.csv")), noisy=False)
    assert warning.code == "wraps" and "--wrap 2pi" in warning.message
