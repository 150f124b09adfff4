"""File formats, encodings and Python objects."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from raydiff import InputError, Series, read
from raydiff.data.readers.sources import files

TIMES, VALUES = np.array([0.0, 1, 2, 5]), np.array([1.5, 2.25, -0.5, 4])
DATES = pd.Timestamp("2021-03-13") + pd.to_timedelta(TIMES, "D")
FRAME = pd.DataFrame({"time": TIMES, "x": VALUES})
ARRAY = xr.DataArray(VALUES, {"time": DATES}, name="x", attrs={"units": "K"})
TEXT = "t,Höhe\n0,1.5\n1,2.25\n2,-0.5\n5,4\n"


def is_right(series):
    return series.times.tolist() == TIMES.tolist() and series.values.tolist() == VALUES.tolist()


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def zipped(content):
    def write(stream):
        with zipfile.ZipFile(stream, "w") as archive:
            archive.writestr("a.csv", content)

    return saved(write)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(read_text, encoding, ending):
    assert is_right(read_text(TEXT.replace("\n", ending).encode(encoding), value="höhe"))


def test_a_code_page_that_is_not_western(read_text):
    text = "Среднесуточная температура воздуха\n" + TEXT.replace("Höhe", "Температура")
    assert read_text(text.encode("cp1251")).name == "Температура"


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compression(read_text, pack):
    assert is_right(read_text(pack(TEXT.encode())))
    with pytest.raises(InputError, match="damaged"):
        read_text(pack(TEXT.encode())[:-12])


def test_numpy_files(read_text):
    table = saved(lambda stream: np.save(stream, np.c_[TIMES, VALUES].astype(">f8")))
    assert is_right(read_text(table))
    assert is_right(read_text(gzip.compress(table)))
    assert is_right(read_text(saved(lambda stream: np.savez(stream, x=VALUES, t=TIMES, seed=1))))
    with pytest.raises(InputError, match="pickled"):
        read_text(saved(lambda stream: np.save(stream, np.array([{}, {}]))))


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf(tmp_path, engine):
    pytest.importorskip(engine)
    ARRAY.expand_dims(lat=[50.0]).to_netcdf(tmp_path / "a", engine=engine)
    series = read(tmp_path / "a")
    assert is_right(series)
    assert (series.value_unit, series.time_origin) == ("K", "2021-03-13")


def test_netcdf_with_a_model_calendar(tmp_path):
    time = xr.Variable("time", TIMES, {"units": "days since 0001-01-01", "calendar": "360_day"})
    xr.Dataset({"x": ("time", VALUES)}, {"time": time}).to_netcdf(tmp_path / "a", engine="scipy")
    series = read(tmp_path / "a")
    assert is_right(series)
    assert series.time_unit == "day"


def test_parquet(read_text):
    pytest.importorskip("pyarrow")
    assert is_right(read_text(pd.DataFrame({"x": VALUES}, DATES).to_parquet()))


def test_a_missing_extra_is_named(read_text, monkeypatch):
    monkeypatch.setattr(files, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"raydiff\[formats\]"):
        read_text(b"PAR1....")


def test_full_width_digits_in_a_sheet(read_text):
    assert is_right(read_text(workbook(Data=[["t", "x"], [0, "１．５"], [1, 2.25], [2, -0.5], [5, 4]])))


def test_the_sheet_with_the_data_is_found(read_text):
    data = [
        ["A title"],
        [],
        ["day", "x"],
        *([day.date(), value] for day, value in zip(DATES, VALUES, strict=True)),
    ]
    assert is_right(read_text(workbook(Notes=[["Made on", date(2022, 1, 1)]], Data=data)))
    both = workbook(One=[["t", "x"]] + [[t, 7] for t in range(4)], Two=data)
    assert is_right(read_text(both, sheet="two"))
    assert is_right(read_text(both, sheet=3))
    with pytest.raises(InputError, match=r"'One', 'Two'.*--sheet"):
        read_text(both)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (FRAME, {}),
        (FRAME.set_index("time"), {}),
        (FRAME.astype(str), {}),
        (FRAME.convert_dtypes()[::-1], {}),
        (FRAME.to_records(index=False), {}),
        (FRAME.to_numpy(), {}),
        ({"t": list(TIMES), "x": VALUES}, {}),
        (pd.Series(VALUES, TIMES), {}),
        (pd.Series(VALUES, TIMES.astype(int)), {}),
        (pd.Series(VALUES, DATES), {}),
        (pd.Series(VALUES, DATES.tz_localize("Asia/Tokyo")), {"from_": "2021-03-13"}),
        (pd.Series(VALUES, DATES.to_period("D")), {}),
        (pd.Series(VALUES, DATES.date), {}),
        (pd.Series(VALUES, pd.to_timedelta(TIMES, "s")), {}),
        (ARRAY, {}),
        (xr.DataArray(VALUES, {"s": TIMES}), {}),
        (xr.Dataset({"x": ARRAY, "y": ARRAY * 2}), {"value": "x"}),
        (VALUES, {"times": TIMES}),
        (list(VALUES), {"times": DATES}),
        ([1.5, 2.25, -0.5, None, np.nan, 4], {"dt": 1}),
        (np.ma.masked_equal([1.5, 2.25, -0.5, 0, 0, 4], 0), {"dt": 1}),
        (io.StringIO(TEXT), {}),
    ],
)
def test_objects(source, options):
    assert is_right(read(source, **options))


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (VALUES, {}, "dt="),
        (pd.Series(VALUES), {}, "dt="),
        (VALUES, {"times": TIMES[1:]}, "4 rows, but times= has 3"),
        (VALUES, {"time": TIMES}, "times="),
        (VALUES + 1j, {"dt": 1}, "no column of numbers"),
        (np.ones((2, 50)), {"dt": 1}, "Transpose"),
        ([], {"dt": 1}, "empty"),
        (None, {}, "not a series"),
        ("absent.csv", {}, "no such file"),
        (".", {}, "folder"),
        ([VALUES, VALUES], {"times": [TIMES] * 3}, "2 trajectories"),
        ([ARRAY, FRAME], {}, "differ"),
        (Series(TIMES, VALUES), {"value": "x"}, "already read"),
    ],
)
def test_bad_objects(source, options, message):
    with pytest.raises(InputError, match=message):
        read(source, **options)


def test_the_callers_data_are_neither_changed_nor_shared():
    values = np.r_[VALUES, -999.0]
    series = read(values, dt=1)
    assert values[-1] == -999
    assert not np.shares_memory(series.values, values)


def test_a_list_of_tuples_holds_rows():
    series = read([(0, 1.5), (1, 0.5), (3, 2.5)])
    assert (series.times.tolist(), series.values.tolist()) == ([0, 1, 3], [1.5, 0.5, 2.5])


def test_a_list_holds_trajectories():
    series = read([VALUES, VALUES[:2]], times=[TIMES, TIMES[:2]], error=0.1)
    assert series.trajectory.tolist() == [0, 0, 0, 0, 1, 1]
    assert (series.times.tolist(), series.errors.tolist()) == ([0, 1, 2, 5, 0, 1], [0.1] * 6)
    assert read([ARRAY[2:], ARRAY[:2]]).times.tolist() == [2, 5, 0, 1]


def test_a_second_dimension_holds_trajectories():
    series = read(xr.concat([ARRAY, ARRAY + 1], "walker").T, id="walker")
    assert series.values.tolist() == [*VALUES, *(VALUES + 1)]


def test_a_series_passes_through_unless_an_option_changes_it():
    series = read(ARRAY)
    assert read(series, noise=True) is series
    later = read(series, from_="2021-03-15", time_unit="hour", error=0.5)
    assert (later.times.tolist(), later.time_origin, later.errors.tolist()) == (
        [0, 72],
        "2021-03-15",
        [0.5] * 2,
    )
    assert is_right(read(Series(TIMES[::-1], VALUES[::-1])))
