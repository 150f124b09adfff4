"""Small files in providers' layouts, read in place from the folder `faults` beside the real series."""

import pytest

import raydiff

READINGS = [
    ("offset-and-zone.csv", {}, (16, 1.00, 1.79, 1.00, 2.06)),
    ("year-by-month-no-header.data", {}, (70, 20.97, 20.74, 18.61, 21.72)),
    ("running-seasons.txt", {}, (36, -0.11, -1.81, -2.71, 0.21)),
    ("years-as-columns.csv", {"where": "Place Code=BBB"}, (20, 6.37, 4.74, 4.03, 6.97)),
    ("monthly-then-annual.csv", {"value": "Rate"}, (24, 0.34, 0.53, 0.28, 0.53)),
    ("md-log-timing-table.log", {"value": "PotEng"}, (16, -4.2128, -4.0916, -4.2714, -4.0916)),
    ("empty-x-column.lvm", {"value": "bead", "dt": 0.002}, (18, 0.2023, 0.27392, 0.13725, 0.27392)),
    ("unit-after-comma.csv", {"value": "Temp"}, (16, 14.09, 15.175, 13.673, 15.175)),
    ("records.json", {}, (16, 1.062, 1.392, 1.062, 1.552)),
    ("trace.mat", {"time": "t", "value": "x"}, (16, 0.96, 1.151, 0.863, 1.457)),
    ("curve.fits", {"time": "TIME", "value": "RATE"}, (16, 4.818, 5.029, 4.787, 5.336)),
]


@pytest.mark.parametrize(("name", "options", "expected"), READINGS)
def test_reading(shared_data, name, options, expected):
    values = raydiff.read(shared_data(f"../faults/{name}"), **options).values
    assert (len(values), values[0], values[-1], values.min(), values.max()) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("time-second-rounded.txt", {"time": 2, "value": 1}, "--dt 0.00"),
        ("big.ods", {}, "limit"),
        ("sparse.nc", {}, "limit"),
    ],
)
def test_refusal(shared_data, name, options, message):
    with pytest.raises(raydiff.InputError, match=message):
        raydiff.read(shared_data(f"../faults/{name}"), **options)
