"""Random series in random dialects come back whole, and no bytes at all give a traceback."""

import gzip
import io
import json
import os
from datetime import datetime, timedelta

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import raydiff
from raydiff.data.describing import describe
from raydiff.data.screening import screen

EXAMPLES = int(os.environ.get("RAYDIFF_EXAMPLES", 200))
seeded = settings(max_examples=EXAMPLES, derandomize=True, deadline=None, database=None)

DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%Y", "%Y%m%d", "%Y-%m-%dT%H:%M:%SZ"]
SPACED_DATES = ["%B %d, %Y", "%Y/%m/%d %H:%M"]
ABOVE = [
    "",
    "# made in 2021, run 7\n#\n",
    "A record of 3 sites; see page 12.\n\n",
    '@ type xy\n"Quoted title\n\n',
]
BELOW = ["", "\n\n", "Source: an office, 2021\n", "# end 1 2\n"]


@st.composite
def written_series(draw):
    """The bytes of a file, and the times and values that it holds."""

    def pick(*choices):
        return draw(st.sampled_from(choices))

    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    length = draw(st.integers(20, 60))
    days = rng.integers(1, 4, length).cumsum()
    values = (pick(1, 40, 3000) * rng.normal(size=length).cumsum()).round(2)
    absent = rng.random(length) < pick(0, 0.2)

    delimiter = pick(",", ";", "\t", "|", " ", "    ")
    spaced = " " in delimiter
    decimal, thousands = pick((".", ""), (",", ""), (".", ","), (",", "."), (".", "'"))
    spelling = pick(None, *DATES, *([] if spaced else SPACED_DATES))
    mark, quoted = pick("NaN", ".", "NA", "#N/A", "-9999999", "n/a" if spaced else ""), pick(False, True)

    def line(*cells):
        return delimiter.join(f'"{cell}"' if quoted or delimiter in cell else cell for cell in cells) + "\n"

    lines = []
    for day, value, missing in zip(days.tolist(), values, absent, strict=True):
        time = (datetime(1999, 12, 1) + timedelta(day)).strftime(spelling) if spelling else str(day)
        number = f"{value:,.2f}".translate({ord(","): thousands, ord("."): decimal})
        lines.append(line(time, mark if missing else number))
    header = pick("", line("time", "x"), line("DATE", "Größe"))
    order = pick(np.arange(length), np.arange(length)[::-1], *([rng.permutation(length)] if header else []))
    text = pick(*ABOVE) + header + "".join(lines[row] for row in order) + pick(*BELOW)
    content = text.replace("\n", pick("\n", "\r\n", "\r")).encode(
        pick("utf-8", "utf-8-sig", "utf-16", "cp1252")
    )
    return pick(bytes, gzip.compress)(content), days[~absent], values[~absent]


@seeded
@given(written_series())
def test_any_dialect_reads_back(written):
    content, days, values = written
    series = raydiff.read(io.BytesIO(content))
    np.testing.assert_array_equal(series.values, values)
    np.testing.assert_array_equal(series.times - series.times[0], days - days[0])


@st.composite
def damaged_files(draw):
    content = bytearray(draw(written_series())[0])
    for _ in range(draw(st.integers(1, 4))):
        place = draw(st.integers(0, len(content)))
        content[place : place + draw(st.integers(0, 20))] = draw(st.binary(max_size=4) | PIECES)
    return bytes(content)


PIECES = st.sampled_from(
    [
        *(
            b"\n",
            b"\n",
            b"\n",
            b",",
            b",",
            b";",
            b" ",
            b"\t",
            b'"',
            b"#",
            b".",
            b"-",
            b":",
            b"0",
            b"1",
            b"25",
            b"1.5",
        ),
        *(
            b"1e308",
            b"1e-320",
            b"nan",
            b"-999",
            b"2020-01-31",
            b"1/2/03",
            b"12:30",
            b"time",
            b"year",
            b"month",
            b"Age",
        ),
    ]
)
MAGIC = st.sampled_from(
    [b"", b"\x1f\x8b", b"PK\x03\x04", b"\x93NUMPY", b"CDF\x01", b"PAR1", b"\xff\xfe", b"\xd0\xcf\x11\xe0"]
)
BYTES = (
    st.builds(bytes.__add__, MAGIC, st.binary())
    | st.lists(PIECES, max_size=60).map(b"".join)
    | damaged_files()
)
OPTIONS = st.sampled_from(
    [
        {},
        {"dt": 1},
        {"time": 1, "value": 2},
        {"value": 2, "error": 3},
        {"id": 1, "dt": 1},
        {"noise": True, "to": "2000"},
    ]
)


@settings(seeded, max_examples=3 * EXAMPLES)
@given(BYTES, OPTIONS)
def test_any_bytes_give_a_sound_series_or_a_clear_error(content, options):
    try:
        series = raydiff.read(io.BytesIO(content), **options)
        json.dumps(describe(series), allow_nan=False)
        assert np.isfinite([series.times, series.values]).all()
        assert (np.diff(series.times)[series.linked] >= 0).all()
        screen(series, noisy="noise" in options)
    except raydiff.RaydiffError as error:
        assert str(error).isprintable()
