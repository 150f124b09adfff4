"""JSON, MATLAB and FITS files. The layouts are real, and all the numbers are made up."""
# ruff: noqa: E501

import gzip
import io
import json

import h5py
import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from scipy.io import savemat

from raydiff import InputError

VALUES = (5 + 0.3 * np.random.default_rng(3).normal(size=24).cumsum()).round(3).tolist()
TIMES = [float(step + step // 5) for step in range(24)]
DATES = [f"{pd.Timestamp('2022-05-01') + pd.Timedelta(days=time):%Y-%m-%d}" for time in TIMES]
PAIRS = list(zip(DATES, VALUES, strict=True))
RECORDS = [{"date": date, "value": value} for date, value in PAIRS]
FRAME = pd.DataFrame({"date": DATES, "x": VALUES})


def assert_right(series):
    assert series.values.tolist() == VALUES and (series.times - series.times[0]).tolist() == TIMES


DOCUMENTS = {
    "records": (RECORDS, {}),
    "under a key, as text": ({"count": 24, "observations": [{"date": d, "value": str(v)} for d, v in PAIRS]}, {}),
    "after a page count": ([{"page": 1}, [{"place": {"id": "A", "value": "Aa"}} | each for each in RECORDS[::-1]]], {}),
    "with details": ({"data": [each | {"flags": ["P", "e"], "at": [1.5, 2.5]} for each in RECORDS]}, {}),
    "a series in each record": ([{"name": "a", "size": 2, "rows": RECORDS}, {"name": "b", "size": 3}], {}),
    "vectors": ({"latitude": 5.5, "daily": {"time": DATES, "level": VALUES}}, {}),
    "vectors apart": ({"chart": [{"timestamp": TIMES, "quote": [{"close": VALUES, "low": TIMES}]}]}, {"value": "close"}),
    "by date": ({"description": {"title": "A"}, "data": dict(PAIRS)}, {}),
    "records by date": ({"Series": {d: {"1. open": "9", "2. close": str(v)} for d, v in PAIRS}}, {"value": "2. close"}),
    "two by date": ({"T": {d.replace("-", ""): v for d, v in PAIRS}, "P": {d.replace("-", ""): 1 for d in DATES}}, {"value": "T"}),
    "pairs": ({"prices": list(zip(TIMES, VALUES, strict=True))}, {}),
    "rows under names": ([["x", "date"], *[pair[::-1] for pair in PAIRS]], {"value": "x"}),
    "rows beside names": ({"column_names": ["x", "date"], "data": [pair[::-1] for pair in PAIRS]}, {"value": "x"}),
    **{f"pandas {way}": (json.loads(FRAME.to_json(orient=way)), {"value": "x"}) for way in ("columns", "index", "split", "table")},
}  # fmt: skip


@pytest.mark.parametrize("name", DOCUMENTS)
def test_json(read_text, name):
    document, options = DOCUMENTS[name]
    assert_right(read_text(json.dumps(document), **options))


def test_json_as_lines_in_utf_16_and_compressed(read_text):
    assert_right(read_text("\n".join(map(json.dumps, RECORDS))))
    assert_right(read_text(json.dumps(RECORDS, indent=1).encode("utf-16")))
    assert_right(read_text(gzip.compress(json.dumps(RECORDS).encode("utf-8-sig"))))


def test_null_in_json_leaves_a_gap(read_text):
    assert read_text("[1.5, null, 2.5]", dt=1).times.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(RECORDS)[:-9], "not valid JSON.*line 1"),
        ('{"error": "no key"}', "no records"),
        (json.dumps({"a": RECORDS, "b": RECORDS}), r"--table: 1 \(in 'a'"),
    ],
)
def test_json_that_settles_nothing(read_text, text, message):
    with pytest.raises(InputError, match=message):
        read_text(text)


def test_brackets_alone_make_no_json(read_text):
    assert_right(read_text("[Data]\n" + FRAME.to_csv(index=False)))


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"x": VALUES, "t": TIMES, "rate": 50, "note": "a trace", "window": [1, 2, 3]}, {}),
        ({"trial": {"t": np.c_[TIMES], "probe": {"x": np.c_[VALUES]}}}, {"time": "t", "value": "x"}),
        ({"data": np.c_[TIMES, VALUES]}, {}),
        ({"data": np.c_[TIMES, VALUES].T}, {}),
        ({"t": TIMES, "X": np.c_[TIMES, VALUES]}, {"value": "X2"}),
    ],
)
@pytest.mark.parametrize("compressed", [False, True])
def test_matlab(read_text, variables, options, compressed):
    assert_right(read_text(saved(lambda to: savemat(to, variables, do_compression=compressed)), **options))


def test_matlab_as_hdf5(tmp_path, read_text):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["t"], file["trial/x"], file["name"] = [TIMES], [VALUES], np.full((24, 1), 65, "u2")
        file["name"].attrs["MATLAB_class"] = np.bytes_("char")
    assert_right(read_text(b"MATLAB 7.3 MAT-file".ljust(512) + (tmp_path / "a.mat").read_bytes()[512:]))


def light_curve():
    columns = [
        fits.Column("TIME", "D", "BJD - 2457000, days", array=[*TIMES, np.nan, 99]),
        fits.Column("PIXELS", "4E", array=np.ones((26, 4))),
        fits.Column("FLUX", "D", "e-/s", array=[*VALUES, 1, np.nan]),
        fits.Column("COUNTS", "J", null=-7, array=[*range(25), -7]),
        fits.Column("QUALITY", "J", array=[0] * 25 + [8]),
    ]
    intervals = [fits.Column(name, "D", array=[1.0, 2.0]) for name in ("START", "STOP")]
    tables = [fits.BinTableHDU.from_columns(each) for each in (intervals, columns)]
    return saved(fits.HDUList([fits.PrimaryHDU(), *tables, fits.ImageHDU(np.ones((3, 3)))]).writeto)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_fits(read_text, pack):
    series = read_text(pack(light_curve()), value="FLUX")
    assert_right(series)
    assert (series.value_unit, series.time_unit) == ("e-/s", "day")
    assert "--where QUALITY=0" in dict(series.notices)["quality"]
    assert read_text(light_curve(), value="COUNTS").values.min() == 0


def test_fits_with_its_arrays_in_one_row(read_text):
    columns = [fits.Column(name, "24D", array=[cells]) for name, cells in (("MJD", TIMES), ("MAG", VALUES))]
    assert_right(read_text(saved(fits.BinTableHDU.from_columns(columns).writeto)))


def test_files_without_a_whole_table(read_text):
    with pytest.raises(InputError, match="images but no table"):
        read_text(saved(fits.PrimaryHDU(np.ones((3, 3))).writeto))
    for content in (light_curve()[: 4 * 2880 + 100], saved(lambda to: savemat(to, {"x": VALUES}))[:-9]):
        with pytest.raises(InputError, match="cut short"):
            read_text(content, value="FLUX")
