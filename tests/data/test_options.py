"""Choosing columns and rows, and putting them in order."""

import numpy as np
import pytest

from raydiff import InputError

DAILY = "date,x\n2020-12-30,1\n2020-12-31 18:00,2\n2021-01-01,3\n2021-01-31,4\n2021-02-01,5\n"
AGES = "Age (yr BP),x\n100,1\n200,2\n300,3\n400,5\n"
TRACKS = "id,t,x\nb,1,10\na,0,1\nb,0,11\na,1,2\n,2,3\n"
REPEATED = "t,x,err\n0,1,0.3\n1,2,0.3\n1,4,0.4\n2,5,0.3\n"


def codes(series):
    return [notice.code for notice in series.notices]


@pytest.mark.parametrize("value", ["Flux (mJy)", "flux", " FLUX ", 3, "3", np.int64(3)])
def test_a_column_by_name_or_number(read_text, value):
    assert read_text("t,mag,Flux (mJy)\n0,1,7\n1,2,8\n", value=value).values.tolist() == [7, 8]


def test_every_guess_is_reported(read_text):
    series = read_text("Tag;Wert (°C)\n14.01.20;1,5\n13.01.20;.\n12.01.20;2,5\nEnde\n".encode("cp1252"))
    assert set(codes(series)) == {
        *("encoding", "layout", "time-column", "value-column", "notes", "decimal"),
        *("missing", "date-order", "century", "reversed", "time-unit"),
    }


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("t,a,b\n0,1,2\n1,2,1\n", {}, "--value: 2 'a', 3 'b'"),
        ("t,a,a\n0,1,2\n1,2,1\n", {"value": "a"}, "several columns 'a'"),
        ("a,b\n3,1\n1,2\n2.5,1\n", {}, "--dt"),
        (DAILY, {"value": "y"}, "no column 'y'.*2 'x'"),
        (DAILY, {"value": 0}, "from 1"),
        (DAILY, {"value": "date", "dt": 1}, "holds dates"),
        (DAILY, {"time": 2, "value": 2}, "two roles"),
        (DAILY, {"dt": 0}, "positive"),
        (DAILY, {"dt": 1, "time": 1}, "only one"),
        (DAILY, {"vaule": 1}, "Did you mean value"),
        (DAILY, {"where": "x"}, "COLUMN=TEXT"),
        (TRACKS, {"where": "id=c"}, "no row has 'c'.*'b', 'a'"),
        (DAILY, {"time_unit": "furlong"}, "year"),
        (DAILY, {"duplicates": "sum"}, "mean"),
        (DAILY, {"age": True}, "not ages"),
        (DAILY, {"sheet": 1}, "not a workbook"),
        (DAILY, {"from_": "2030"}, "run from 2020-12-30 to 2021-02-01"),
        (DAILY, {"to": "soon"}, "Give a date"),
        (DAILY, {"to": "01/02/2021"}, "--to.*--dayfirst"),
        (AGES, {"to": "soon"}, "Give a number"),
        (REPEATED, {}, "lines 3 and 4: both have the time 1.*--duplicates mean.*--noise"),
        (REPEATED.replace("0.4", "-0.4"), {"error": "err"}, "line 4.*negative"),
        (REPEATED.replace("0.4", ""), {"error": "err"}, "line 4.*missing error"),
        (REPEATED.replace("0.4", "99.99"), {"error": "err"}, "line 4.*missing error"),
        (REPEATED.replace("0.4", "0"), {"error": "err"}, "line 4.*zero"),
        ("t,x,err\n0,1,2%\n1,2,3%\n", {"error": "err"}, "per cent"),
        ("1.5," * 30 + "2\n", {"dt": 1}, "Transpose"),
        (REPEATED, {"error": [1, 2]}, "4 rows, but error= has 2"),
        ("t,x\n0,1e200\n1,2e200\n", {}, "too large"),
    ],
)
def test_refusals_name_the_remedy(read_text, text, options, message):
    with pytest.raises(InputError, match=message):
        read_text(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (DAILY, {"from": "2020-12-31", "to": "2021-01-01"}, [2, 3]),
        (DAILY, {"to": "2020-12-31"}, [1, 2]),
        (DAILY, {"to": 2020}, [1, 2]),
        (DAILY, {"start": "2021-01", "to": "2021-01"}, [3, 4]),
        (DAILY, {"to": "2020-Q4"}, [1, 2]),
        (DAILY, {"from_": np.datetime64("2021-01-31")}, [4, 5]),
        ("t,x\n2020-01-01T00:00+01:00,1\n2020-01-02T00:00+01:00,2\n", {"from_": "2020-01-02"}, [2]),
        (
            "year,x\n1999.5,1\n2000.0,2\n2000.9,3\n2001.0,4\n",
            {"from_": "2000-01-01", "to": "2000-12-31"},
            [2, 3],
        ),
        (AGES, {"from_": 200, "to": 300}, [3, 2]),
        (AGES, {"from_": 300, "to": 200}, [3, 2]),
        (AGES, {"from_": -300, "to": -200}, [3, 2]),
        ("1\n2\n3\n4\n5\n", {"dt": 0.1, "to": "0.3"}, [1, 2, 3, 4]),
        ("t,x,band\n0,1,r\n0,2,R\n1,3,r\n2,4,g\n", {"where": "band=r"}, [1, 3]),
        ("t,x,band\n0,1,r\n1,3,r\n2,4,g\n3,5,i\n", {"where": ["band=R", "band=g"]}, [1, 3, 4]),
        ("t,x,cam\n0,1,1.0\n1,3,2.0\n", {"where": {"cam": 2}}, [3]),
        (REPEATED, {"duplicates": "mean"}, [1, 3, 5]),
        (REPEATED, {"duplicates": "last"}, [1, 4, 5]),
        (REPEATED, {"noise": True}, [1, 2, 4, 5]),
        (REPEATED.replace("0.4", ""), {"error": 3, "missing": "error"}, [1, 2, 5]),
        ("t,x\n0,1\n1,2\n1,2\n2,3\n", {}, [1, 2, 3]),
        ("t,x\n2,3\n0,1\n1,2\n", {}, [1, 2, 3]),
    ],
)
def test_rows_kept(read_text, text, options, expected):
    assert read_text(text, **options).values.tolist() == expected


def test_stated_errors(read_text):
    assert read_text(REPEATED, error="err").errors.tolist() == [0.3, 0.3, 0.4, 0.3]
    assert read_text(REPEATED, error="err", duplicates="mean").errors.tolist() == [0.3, 0.25, 0.3]
    assert read_text(REPEATED, error="0.5").errors.tolist() == [0.5] * 4
    assert read_text(DAILY).errors is None


def test_an_age_becomes_minus_the_age(read_text):
    assert read_text(AGES).times.tolist() == [-400, -300, -200, -100]
    assert read_text(AGES, age=False).times.tolist() == [100, 200, 300, 400]
    assert read_text(AGES, time_unit="century").times.tolist() == [-4, -3, -2, -1]
    assert read_text("t,x\n0,1\n1,2\n", age=True).values.tolist() == [2, 1]


def test_units_for_dates(read_text):
    assert read_text(DAILY, time_unit="hours").times[1] == 42
    assert read_text(DAILY, time_unit="year").times[-1] == pytest.approx(33 / 365.25)


@pytest.mark.parametrize("options", [{}, {"noise": True}, {"duplicates": "mean"}])
def test_means_listed_at_both_edges_of_their_bins(read_text, options):
    series = read_text("t,x\n0,1\n2,1\n2,5\n4,5\n4,NaN\n6,NaN\n6,2\n10,2\n", **options)
    assert (series.times.tolist(), series.values.tolist()) == ([1, 3, 8], [1, 5, 2])


def test_trajectories(read_text):
    series = read_text(TRACKS, id="id")
    assert (series.labels, series.trajectory.tolist()) == (("b", "a"), [0, 0, 1, 1])
    assert series.values.tolist() == [11, 10, 1, 2]
    assert read_text("id,x\n1,5\n2,7\n1,6\n2,8\n", id=1, dt=2).times.tolist() == [0, 2, 0, 2]


def test_a_column_of_labels_is_pointed_out(read_text):
    text = "cell,t,x\n" + "".join(
        f"{cell},{t},{t * t + len(cell)}\n" for cell in ("a", "bb") for t in range(4)
    )
    with pytest.raises(InputError, match=r"'cell'.*--id"):
        read_text(text)
    assert "pooled" in codes(read_text(text, noise=True))
