"""Time zones, named periods and very long spans. All the numbers are made up."""

import numpy as np
import pandas as pd
import pytest

import raydiff
from raydiff import InputError

# Summer time ends in the middle of these.
HOURS = pd.date_range("2023-10-28 20:00", periods=16, freq="h", tz="Europe/Berlin")
VALUES = (1 + np.random.default_rng(0).normal(size=16).cumsum() / 10).round(2).tolist()
YEAR = pd.Series(np.arange(731.0) ** 0.5, pd.date_range("2023-07-01", periods=731), name="x")


def hourly(header, pattern):
    return "\n".join([header, *(pattern.format(t=t, v=v) for t, v in zip(HOURS, VALUES, strict=True))])


def told(series, code):
    return " ".join(notice.message for notice in series.notices if notice.code == code)


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("time,x", "{t:%Y-%m-%d %H:%M:%S %z %Z},{v}"),
        ("time,x", "{t:%Y-%m-%d %H:%M:%S %Z %z},{v}"),
        ("time,x", "{t:%Y-%m-%d %H:%M %z} MSK,{v}"),
        ("time;x", "{t:%a %b %d %Y %H:%M:%S GMT%z} (Central European Summer Time);{v}"),
        ("time,x", "{t:%Y-%m-%dT%H:%M:%S%z}[Europe/Berlin],{v}"),
        ("time,x", "{t:%Y-%m-%d}\xa0{t:%I:%M}\u202f{t:%p %z},{v}"),
        ("time x", "{t:%Y-%m-%d %H:%M:%S%z} {v}"),
        ("time x", "{t:%Y-%m-%d %H:%M:%S %z %Z} {v}"),
        ("", "{t:%Y-%m-%d %H:%M:%S %z} {v}"),
        ("date time x", "{t:%m/%d/%Y %I:%M:%S %p %Z} {v}"),
        ("datetime\ttz_cd\tx", "{t:%Y-%m-%d %H:%M\t%Z}\t{v}"),
    ],
)
def test_a_zone_is_applied_once_however_it_is_written(read_text, header, pattern):
    series = read_text(hourly(header, pattern))
    assert (series.values.tolist(), series.time_origin) == (VALUES, "2023-10-28T18:00:00")
    np.testing.assert_allclose(series.times * 24, np.arange(16))


def test_an_unknown_zone_is_not_called_converted(read_text):
    series = read_text("time,x\n2024-01-01 10:00 MSK,1\n2024-01-01 11:00 MSK,2\n")
    assert series.time_origin == "2024-01-01T10:00:00"
    assert "'MSK' is unknown" in told(series, "time-zone") and "UTC" not in told(series, "time-zone")
    with pytest.raises(InputError, match="line 2: the time zone 'MSK' is unknown"):
        read_text("time,x\n2024-01-01 10:00 MSK,1\n2024-01-01 11:00 CET,2\n")


def test_what_an_abbreviation_was_taken_for_is_told(read_text):
    series = read_text("time,x\n2024-01-01 10:00 CST,1\n2024-01-01 11:00 CST,2\n")
    assert "CST as UTC-6" in told(series, "time-zone")


def test_a_country_is_no_zone(read_text):
    series = read_text("time,country,x\n2024-01-01 10:00,EST,1\n2024-01-01 11:00,EST,2\n")
    assert series.time_origin == "2024-01-01T10:00:00"


def test_a_time_that_cannot_be_read_never_lends_a_piece_to_the_values(read_text):
    with pytest.raises(InputError, match="no column looks like time"):
        read_text(hourly("time,x", "{t:%Y-%m-%d %H:%M:%S %z} local wall clock,{v}"))


@pytest.mark.parametrize(
    ("bound", "first", "last"),
    [
        ("2024", "2024-01-01", "2024-12-31"),
        *((text, "2024-01-08", "2024-01-14") for text in ("2024-W02", "2024W2")),
        *((text, "2024-01-01", "2024-06-30") for text in ("2024-H1", "H1 2024", "2024-S1")),
        *((text, "2024-04-01", "2024-06-30") for text in ("2024Q2", "Q2-2024", pd.Period("2024Q2"))),
        *(
            (text, "2024-02-01", "2024-02-29")
            for text in (
                "2024M02",
                "2024-02",
                "202402",
                "2/2024",
                "Feb 2024",
                "Feb2024",
                "Feb-24",
                "2024年2月",
            )
        ),
        *(
            (text, "2024-03-05", "2024-03-05")
            for text in ("2024-03-05", "20240305", "5 March 2024", "5Mar24")
        ),
    ],
)
def test_a_bound_covers_the_whole_period_that_it_names(bound, first, last):
    series = raydiff.read(YEAR, from_=bound, to=bound)
    assert series.values.tolist() == YEAR[first:last].tolist()


def test_a_period_bounds_decimal_years_and_numbered_weeks(read_text):
    months = raydiff.read(
        {"year": 2023 + (np.arange(36) + 0.5) / 12, "x": YEAR[:36].to_numpy()}, to="2024-H1"
    )
    assert len(months) == 18
    weeks = "week,x\n" + "".join(f"{day:%G%V},{value}\n" for day, value in YEAR[2::7].items())
    assert read_text(weeks, from_="202402", to="202403").values.tolist() == pytest.approx(
        YEAR[["2024-01-08", "2024-01-15"]].tolist()
    )


CENTURIES = pd.to_datetime([f"{year}-01-01" for year in range(1700, 2201, 10)]).as_unit("ns")
LONG = pd.Series(np.arange(51.0) ** 0.5, CENTURIES, name="x")
DAYS = (CENTURIES.as_unit("s") - CENTURIES.as_unit("s")[0]).days.tolist()


@pytest.mark.parametrize(
    "source",
    [LONG, LONG[::-1], LONG.sample(frac=1, random_state=0), LONG.tz_localize("UTC"), LONG.to_xarray()],
)
def test_nanosecond_dates_over_five_centuries(source):
    series = raydiff.read(source)
    assert (series.times.tolist(), series.values.tolist()) == (DAYS, LONG.tolist())
    assert len(raydiff.read(source, from_="1600", to="2300-Q1")) == 51


@pytest.mark.parametrize("options", [{}, {"use_deprecated_int96_timestamps": True}])
def test_long_spans_in_parquet(read_text, options):
    assert read_text(LONG.to_frame().to_parquet(**options)).times.tolist() == DAYS


def test_nanosecond_counts_over_five_centuries():
    series = raydiff.read({"time": CENTURIES.asi8, "x": LONG.to_numpy()})
    np.testing.assert_allclose(series.times / 86400e9, DAYS)


def test_dates_beyond_any_calendar_are_refused():
    with pytest.raises(InputError, match="years from now"):
        raydiff.read([1.0, 2.0], times=np.array(["-400000", "2000"], dtype="M8[s]"))


def rounded(digits):
    return "".join(f"{99.95 + 0.00685 * row:.{digits}g} {value}\n" for row, value in enumerate(VALUES * 3))


def test_even_times_that_collide_by_rounding_offer_their_step(read_text):
    with pytest.raises(InputError, match=r"too few digits.*--dt 0\.0068"):
        read_text(rounded(5))
    assert "--dt" in told(read_text(rounded(5), noise=True), "rounded-times")
    assert not told(read_text(rounded(7)), "rounded-times")


def test_even_times_that_rounding_makes_uneven_are_noted(read_text):
    text = "".join(f"{row * 0.015:.2f} {value}\n" for row, value in enumerate(VALUES * 3))
    offered = told(read_text(text), "rounded-times").split()[-1].rstrip(".")
    assert float(offered) == pytest.approx(0.015, rel=0.01)
    irregular = np.random.default_rng(1).exponential(size=48).cumsum()
    assert not told(raydiff.read(VALUES * 3, times=irregular), "rounded-times")
