"""Finding the time, however it is split or packed. All the numbers are made up."""

import numpy as np
import pandas as pd
import pytest

import raydiff
from raydiff import InputError

VALUES = (5 + 0.3 * np.random.default_rng(1).normal(size=60).cumsum()).round(4).tolist()
DAYS = pd.bdate_range("2019-12-02", periods=60)
HOURS = pd.date_range("2019-12-31", periods=60, freq="h")
SHIFTS = pd.date_range("2019-12-31", periods=60, freq="31h")
WEEKS = pd.date_range("2020-08-03", periods=60, freq="7D")
MONTHS = pd.date_range("1998", periods=60, freq="MS")
QUARTERS = pd.date_range("1998", periods=60, freq="QS")


def table(header, pattern, times=range(60)):
    """The pattern once for each observation: t is its time, v its value and n its number."""
    rows = [pattern.format(t=t, v=v, n=n) for n, (t, v) in enumerate(zip(times, VALUES, strict=True))]
    return "\n".join([header, *rows])


def assert_dates(series, dates):
    assert series.values.tolist() == VALUES
    assert pd.Timestamp(series.time_origin) == dates[0]
    np.testing.assert_allclose(series.times, (dates - dates[0]) / pd.Timedelta(days=1), atol=1e-9)


@pytest.mark.parametrize(
    ("header", "pattern", "dates"),
    [
        ("Date,P", "{t:%Y.%m},{v}", MONTHS),
        ("Monat;Wert", "{t:%m.%Y};{v}", MONTHS),
        ("DATE,x", "{t.month}/1/{t.year},{v}", MONTHS),
        ("DATE,x", "01/{t:%m/%Y},{v}", MONTHS),
        ("year,period,value", "{t.year},M{t:%m},{v}", MONTHS),
        ("", "{t.year} {t.month} {v}", MONTHS),
        ("", "{t.year} {t.month} {t.day} {v}", DAYS),
        ("date,x", "{t.year}.{t.quarter},{v}", QUARTERS),
        ("year,quarter,x", "{t.year},{t.quarter},{v}", QUARTERS),
        ("year,quarter,x", "{t.year},Q{t.quarter},{v}", QUARTERS),
        ("week,x", "{t:%G%V},{v}", WEEKS),
        ("date,x", "{t:%y%m%d},{v}", DAYS),
        ("date,x", "{t:%d%m%Y},{v}", DAYS),
        ("date,x", "{t:%Y%j},{v}", DAYS),
        ("# STN,YYYYMMDD,TG", "260,{t:%Y%m%d},{v}", DAYS),
        ("YEAR DOY HR Bz", "{t:%Y %j %H} {v}", HOURS),
        ("Date,Hour,Price", "{t:%Y-%m-%d},{t.hour},{v}", HOURS),
        ("date,time,x", "{t:%Y%m%d,%H%M},{v}", HOURS),
        ("date,time,x", "{t:%Y%m%d,%H:%M},{v}", SHIFTS),
        ("time,date,x", "{t:%H:%M,%Y-%m-%d},{v}", SHIFTS),
        ("year,month,day,time,x", "{t:%Y,%m,%d,%H:%M},{v}", SHIFTS),
        ("Datum;Wert", "Mo, {t:%d.%m.%Y %H:%M} Uhr;{v}", WEEKS),
        ("Aika;Arvo", "{t:%d.%m.%Y %H.%M.%S};{v}", HOURS),
        ("Date;Valeur", "{t:%d/%m/%Y %Hh%M};{v}", HOURS),
        ("MTU;Price", "{t:%d.%m.%Y %H:%M} - {t:%d.%m.%Y %H}:59;{v}", HOURS),
        ('"date,x"', '"{t:%Y-%m-%d},{v}"', DAYS),
    ],
)
def test_calendars(read_text, header, pattern, dates):
    assert_dates(read_text(table(header, pattern, dates)), dates)


@pytest.mark.parametrize("pattern", ["{t:%H%M%S},{v}", "{t:%H:%M:%S}:000,{v}", "3 days {t:%H:%M:%S},{v}"])
def test_clocks(read_text, pattern):
    series = read_text(table("time,x", pattern, pd.date_range("2020-01-01 11:50", periods=60, freq="20s")))
    assert (series.time_unit, set(np.diff(series.times))) == ("second", {20})


@pytest.mark.parametrize(
    "times",
    [np.arange(60) * 50, 1998 + np.arange(60) / 10, 1998 + np.arange(60) / 4, np.arange(60) + 2_020_001],
)
def test_plain_numbers_are_not_taken_for_packed_ones(read_text, times):
    assert read_text(table("time,x", "{t},{v}", times)).times.tolist() == times.tolist()


def test_a_year_written_only_in_its_first_row(read_text):
    cells = [f"{month.year if month.month == 1 else ''},{month:%b}" for month in MONTHS]
    assert_dates(read_text(table("Year,Month,x", "{t},{v}", cells)), MONTHS)


def test_dates_that_a_spreadsheet_half_converted(read_text):
    cells = [f"{day:%Y-%d-%m}" if day.day <= 12 else f"{day:%d/%m/%Y}" for day in DAYS]
    assert_dates(read_text(table("Date,x", "{t},{v}", cells)), DAYS)


def test_a_column_for_each_month(read_text):
    frame = pd.DataFrame(np.reshape(VALUES, (5, 12)), columns=MONTHS[:12].strftime("%b")).assign(Annual=1.5)
    frame.index = pd.Index(range(1998, 2003), name="Year")
    assert_dates(raydiff.read(frame), MONTHS)
    assert_dates(read_text(frame.to_csv()), MONTHS)
    assert read_text(frame.to_csv(), value="Feb").values.tolist() == VALUES[1::12]


@pytest.mark.parametrize(
    ("name", "age"),
    [
        *((name, True) for name in ("Time (ka)", "time_Ma", "Age", "age_min", "Time (days ago)")),
        *((name, False) for name in ("Age (yr AD)", "Age (years C.E.)", "Age (days)", "Time (Myr)")),
    ],
)
def test_what_counts_as_an_age(read_text, name, age):
    assert read_text(table(f"{name},x", "{t},{v}")).values.tolist() == VALUES[:: -1 if age else 1]


def test_the_central_age_is_preferred_and_depth_is_no_value(read_text):
    series = read_text(table("depth,age_min,age,d18O", "0.{n:02},{n},{t},{v}", np.arange(60) ** 2 + 1))
    assert (series.times[0], series.name) == (-(59**2) - 1, "d18O")


@pytest.mark.parametrize("header", ["t1,a,t2,b", "Time,a,Time,b"])
def test_series_side_by_side_keep_their_own_times(read_text, header):
    text = table(header, "{n},{v},{t},{v}", np.arange(60) ** 2)
    assert [read_text(text, value=name).times[-1] for name in "ab"] == [59, 59**2]


def test_frame_numbers_leave_gaps_under_dt(read_text):
    text = "particle,frame,x\n1,10,1.5\n1,14,3.5\n1,12,2.5\n1,20,4.5\n2,12,7.5\n2,14,6.5\n"
    series = read_text(text, id="particle", dt=0.5)
    assert series.times.tolist() == [0, 0.5, 1, 2.5, 0.5, 1]
    assert series.values.tolist() == [1.5, 2.5, 3.5, 4.5, 7.5, 6.5]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            table("ice_age,gas_age,x", "{n},{t},{v}", np.arange(60) ** 2),
            {},
            "--time: 1 'ice_age', 2 'gas_age'",
        ),
        (table("", "{n} {t} {v}", np.arange(60) ** 2), {"value": 3}, "could be the time"),
        (table("T,P", "{v},{v}"), {}, "no column looks like time"),
        (table("Date,x", "{t:%d-%b},{v}", DAYS), {}, "no year"),
        (table(",x", "{t:%Y%m},{v}", MONTHS) + "\n\n1998,1.5\n1999,2.5", {}, "two tables"),
        (table("particle,x", "{t},{v}", np.arange(60) // 20), {"dt": 1}, "--id 1"),
        ("cell,t,x\na,0,1\n,1,2\n,2,3\nb,0,4\n,1,5\n", {"id": 1}, "in most rows"),
    ],
)
def test_doubtful_times_are_refused(read_text, text, options, message):
    with pytest.raises(InputError, match=message):
        read_text(text, **options)
