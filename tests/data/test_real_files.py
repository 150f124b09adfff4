"""Published series, as their providers wrote them."""

import numpy as np
import pytest

import raydiff
from raydiff.data.describing import describe
from raydiff.data.screening import screen

G_BAND = {"time": "HJD", "value": "mag", "error": "mag_err", "where": "Filter=g"}
# File, options, observations, then the first, last, least and greatest value where the source gives them.
READINGS = [
    ("paper/DTB3.csv", {}, 16463, (1.33, 1.54, -0.02, 17.14)),
    ("paper/DTB3.csv", {"from_": "1965-01-01", "to": "1995-07-31"}, 7626, (None, None, None, 17.14)),
    ("paper/ngrip2004.txt", {}, 2459, (-32.62, -35.19, -45.82, -32.15)),
    ("paper/c5100.txt", {"time": "1", "value": "2"}, 1548, (8.98, 6.78, 4.89, 17.46)),
    ("paper/c5100.txt", {"time": 1, "value": 2, "error": 3}, 1548, (8.98, 6.78, 4.89, 17.46)),
    ("wild/fred_VIXCLS.csv", {}, 8560, (17.24, 13.06, 9.14, 82.69)),
    ("wild/bundesbank_usd_eur.csv", {}, 5964, (1.1789, 1.0878, 0.8252, 1.599)),
    ("wild/fred_SOFR.xlsx", {}, 747, (4.84, 3.68, 3.62, 5.4)),
    ("wild/noaa_edc3deuttemp2007.txt", {"value": "deuterium"}, 5785, (-440.9, -390.9, -449.5, -361.2)),
    ("wild/asassn_Mrk335.csv", G_BAND, 2496, (None, None, 13.894, 15.433)),
    ("wild/plumed_COLVAR", {"value": "p.y"}, 5001, (0, 1.69284, None, None)),
    ("wild/pydaddy_fish_ectropus.csv", {"value": 1, "dt": 0.12}, 24620, (0.78161, 0.049725, None, None)),
    ("wild/efel_vm_95810005.abf.csv", {"dt": 0.1}, 7168, (None, None, -66.155449, 39.344551)),
    ("wild/celltrackr_t-cells.txt", {"id": 2, "time": 3, "value": 4}, 5157, (None, None, 0.4, 409.2)),
    ("more/XRO_indices_oras5.nc", {"value": "Nino34"}, 552, (None, None, -2.52, 2.76)),
    ("more/AMOCdata.txt", {"value": "AMOC2"}, 1812, (None, None, -1.263, 0.814)),
    ("more/NGRIP_10yr.csv", {"value": "d18O"}, 4975, (-43.52, -36.07, None, None)),
    ("more/FEDFUNDS.csv", {"from_": "1963", "to": "1998"}, 432, (None, None, 2.90, 19.10)),
    ("more/wind_texas.txt.gz", {}, 1752, (3.022, None, None, None)),
    ("more/alanine_psi.csv", {}, 9999, (3.1047, None, None, None)),
]


@pytest.fixture
def described(shared_data):
    return lambda name, **options: describe(raydiff.read(shared_data(name), **options))


@pytest.mark.parametrize(("name", "options", "observations", "landmarks"), READINGS)
def test_reading(described, name, options, observations, landmarks):
    found = described(name, **options)
    assert found["observations"] == observations
    values = found["first"][1], found["last"][1], found["min"], found["max"]
    for value, known in zip(values, landmarks, strict=True):
        assert known is None or round(value, max(len(str(known).partition(".")[2]), 2)) == known


def test_ice_core_means_stand_at_the_middles_of_their_bins(shared_data):
    series = raydiff.read(shared_data("paper/ngrip2004.txt"))
    np.testing.assert_array_equal(series.times, np.arange(-122_925, 0, 50))
    assert (series.name, series.value_unit, series.time_unit) == ("d18O", "permille", "year")


def test_gaps_repeats_trajectories_and_units(described):
    assert described("wild/pydaddy_fish_ectropus.csv", value=1, dt=0.12)["gaps"]["max"] == pytest.approx(1.44)
    assert described("wild/asassn_Mrk335.csv", **G_BAND)["repeated_times"] == 151
    assert described("wild/celltrackr_t-cells.txt", id=2, time=3, value=4)["trajectories"] == 258
    assert described("more/wind_texas.txt.gz")["gaps"]["min"] == pytest.approx(1 / 24)
    assert described("more/XRO_indices_oras5.nc", value="Nino34")["dates"] == ["1979-01-01", "2024-12-01"]
    assert described("wild/bundesbank_usd_eur.csv")["value_unit"] == "USD"
    assert described("wild/fred_SOFR.xlsx")["value_unit"] == "Percent"


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("wild/pydaddy_fish_ectropus.csv", "--dt"),
        ("wild/plumed_COLVAR", "--value.*p.y"),
        ("paper/c5100.txt", "--value"),
    ],
)
def test_what_is_ambiguous_is_not_guessed(described, name, remedy):
    with pytest.raises(raydiff.InputError, match=remedy):
        described(name)


@pytest.mark.parametrize(
    ("name", "options", "codes"),
    [
        ("wild/plumed_COLVAR", {"value": "p.y"}, ["too-coarse"]),
        ("wild/noaa_edc3deuttemp2007.txt", {"value": "deuterium"}, ["measurement-noise"]),
        ("paper/ngrip2004.txt", {}, []),
        ("paper/DTB3.csv", {}, []),
        ("wild/fred_VIXCLS.csv", {}, []),
    ],
)
def test_screening(shared_data, name, options, codes):
    assert [
        notice.code for notice in screen(raydiff.read(shared_data(name), **options), noisy=False)
    ] == codes
