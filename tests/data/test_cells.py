"""Numbers, dates and marks for missing values."""

import numpy as np
import pytest

from raydiff import InputError
from raydiff.data.readers.cells.sentinels import find_sentinels


def values(cells, delimiter="\t"):
    return f"t{delimiter}x\n" + "".join(f"{time}{delimiter}{cell}\n" for time, cell in enumerate(cells))


def dated(cells):
    return "when;x\n" + "".join(f"{cell};{value}.5\n" for value, cell in enumerate(cells))


def messages(series):
    return {notice.code: notice.message for notice in series.notices}


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "999", "1,000,000"], [1234.5, 999, 1e6]),
        (["1.234,5", "999", "1.000"], [1234.5, 999, 1000]),
        (["1 234,5", "1\xa0000", "2,5"], [1234.5, 1000, 2.5]),
        (["1'234.5", "12,34,567.5", "2"], [1234.5, 1234567.5, 2]),
        (["950", "1,000", "1,050"], [950, 1000, 1050]),
        (["1,234", "0,125", "2,500"], [1.234, 0.125, 2.5]),
        (["1.234", "2.500", "3.125"], [1.234, 2.5, 3.125]),
        (["−1.5", "(2.5)", "3.5-"], [-1.5, -2.5, -3.5]),
        (["$1,200.50", "-$3", "4 €"], [1200.5, -3, 4]),
        (["1,5E-15", "2e3", "+,5"], [1.5e-15, 2000, 0.5]),
        (["－１．５", "2", "0.1234567890123456789"], [-1.5, 2, 0.1234567890123456789]),
    ],
)
def test_numbers(read_text, cells, expected):
    assert read_text(values(cells)).values.tolist() == expected


def test_a_percent_sign_is_the_unit(read_text):
    series = read_text(values(["1.5%", "2%", "3 %"]))
    assert (series.values.tolist(), series.value_unit) == ([1.5, 2, 3], "%")


def test_a_comma_that_could_be_either_needs_the_option(read_text):
    text = values(["1,234", "2,500", "3,125"])
    with pytest.raises(InputError, match=r"line 2: '1,234' is 1\.234 with --decimal , and 1234"):
        read_text(text)
    assert read_text(text, decimal=",").values[0] == 1.234
    assert read_text(text, decimal=".").values[0] == 1234
    assert read_text(text.replace("\t", ";")).values[0] == 1.234


@pytest.mark.parametrize("cells", [["1.5", "2.5", "3,5"], ["1,5", "2,5", "3.5"]])
def test_mixed_decimal_marks_are_refused(read_text, cells):
    with pytest.raises(InputError, match=r"line 4.*decimal mark"):
        read_text(values(cells))


def test_missing_values_and_limits_leave_counted_gaps(read_text):
    series = read_text(values(["1", ".", "", "NaN", "#N/A", "inf", "2", ">14.5", "<0.1", "-999", "3", "n/a"]))
    assert series.times.tolist() == [0, 6, 10]
    assert "7 missing values" in messages(series)["missing"]
    assert "2 limits" in messages(series)["limits"]


def test_marks_given_by_the_user(read_text):
    text = values(["5", "ERR", "6", "0.0", "7"])
    with pytest.raises(InputError, match="--missing 'ERR'"):
        read_text(text)
    assert read_text(text, missing=["err", 0]).times.tolist() == [0, 2, 4]
    assert read_text(values(["1", "-999", "2", "3"]), missing="none").values.min() == -999


@pytest.mark.parametrize("sentinel", [-999, -9999.9, 99.99, -99.99, 9.96921e36, float(np.float32(-99.9))])
def test_sentinels_are_found(sentinel):
    walk = np.random.default_rng(0).normal(size=300).cumsum()
    walk[[0, 50, 51]] = sentinel
    assert find_sentinels(walk) == [sentinel]


def test_a_series_may_pass_through_a_sentinel_or_be_huge():
    walk = np.random.default_rng(0).normal(size=300).cumsum()
    assert find_sentinels(walk - walk[100] + 99.99) == []
    assert find_sentinels(np.r_[99.99, 99.5 - np.abs(walk)]) == []
    assert find_sentinels(1e30 * walk) == []


@pytest.mark.parametrize(
    ("cells", "origin", "days"),
    [
        (["12/01/2020", "13/01/2020"], "2020-01-12", 1),
        (["1/12/2020", "1/13/2020"], "2020-01-12", 1),
        (["31.12.99", "1.1.00"], "1999-12-31", 1),
        (["20/01/30", "20/01/31", "20/02/01"], "2020-01-30", 2),
        (["12-Jan-54", "12-Jan-80", "12-Jan-00", "12-Jan-19"], "1954-01-12", 23741),
        (["January 2nd, 2020", "Feb. 1, 2020"], "2020-01-02", 30),
        (["1. März 2020", "1 août 2020"], "2020-03-01", 153),
        (["02JAN2020", "03JAN2020"], "2020-01-02", 1),
        (["2020年1月2日", "2020年1月3日"], "2020-01-02", 1),
        (["Thu Jan 2 06:00:00 2020", "Fri, 03 Jan 2020 06:00:00"], "2020-01-02T06:00:00", 1),
        (["1/13/2020 12:00 AM", "1/13/2020 6:00 pm"], "2020-01-13", 0.75),
        (["2020-01", "2020-02"], "2020-01-01", 31),
        (["2020M01", "2020M02"], "2020-01-01", 31),
        (["Jan-20", "Feb-20"], "2020-01-01", 31),
        (["2020-Q1", "Q2 2020"], "2020-01-01", 91),
        (["2020-W02", "2020-W03"], "2020-01-06", 7),
        (["2020-01-02.25", "2020-01-03.75"], "2020-01-02T06:00:00", 1.5),
        (["20200102T060000Z", "20200103T060000Z"], "2020-01-02T06:00:00", 1),
        (["2020-10-25T02:30+02:00", "2020-10-25T02:30+01:00"], "2020-10-25T00:30:00", 1 / 24),
        (["2020-11-01 01:30 EDT", "2020-11-01 01:30 EST"], "2020-11-01T05:30:00", 1 / 24),
        (["1659-01-01", "1659-01-01 24:00"], "1659-01-01", 1),
    ],
)
def test_dates(read_text, cells, origin, days):
    series = read_text(dated(cells))
    assert (series.time_origin, series.times[-1], series.time_unit) == (origin, pytest.approx(days), "day")


def test_day_or_month_first_is_never_guessed(read_text):
    text = dated(["01/02/2020", "01/03/2020", "01/04/2020"])
    with pytest.raises(InputError, match="2020-02-01 with --dayfirst and 2020-01-02 with --monthfirst"):
        read_text(text)
    assert read_text(text, dayfirst=True).times[1] == 29
    assert read_text(text, dayfirst=False).times[1] == 1


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["13/01/2020", "01/14/2020"], {}, "lines 3 and 2"),
        (["12/01/2020", "13/01/2020"], {"dayfirst": False}, "line 3.*month first"),
        (["2021-02-28", "2021-02-29"], {}, "line 3.*no day '2021-02-29'"),
        (["2021-02-27", "2021-02-28", "soon", "2021-03-02"], {}, "line 4: 'soon' is not a date"),
    ],
)
def test_bad_dates(read_text, cells, options, message):
    with pytest.raises(InputError, match=message):
        read_text(dated(cells), **options)


def test_times_of_day_run_past_midnight(read_text):
    series = read_text(dated(["23:59:58.5", "23:59:59", "00:00:01"]))
    assert (np.diff(series.times).tolist(), series.time_unit) == ([0.5, 2], "second")
