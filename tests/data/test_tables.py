"""Files that hold several tables, and wide ones. The layouts are real, and all the numbers are made up."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import raydiff
from raydiff import InputError
from raydiff.data.readers.sources import streams

VALUES = (5 + 0.3 * np.random.default_rng(2).normal(size=60).cumsum()).round(2).tolist()
MONTHS = pd.date_range("1998", periods=60, freq="MS")
GRID = np.reshape(VALUES, (5, 12))
SEASONS = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"]


@pytest.fixture(autouse=True, params=[streams.BLOCK, 97], ids=["whole", "in blocks"])
def block_size(request, monkeypatch):
    monkeypatch.setattr(streams, "BLOCK", request.param)


def told(series, code):
    return " ".join(notice.message for notice in series.notices if notice.code == code)


def assert_monthly(series, count=60):
    assert series.values.tolist() == VALUES[:count] and series.time_origin == "1998-01-01"
    assert series.times.tolist() == (MONTHS - MONTHS[0]).days[:count].tolist()


def run(steps, values, names="Step Temp PotEng"):
    """One run in a simulation's log, between notes that are full of numbers."""
    rest = " 0.5" * (len(names.split()) - 3)
    rows = "".join(f"{step:8} {1.5:10} {value:10}{rest}\n" for step, value in zip(steps, values, strict=True))
    return (
        "fix\t\t1 all nve\nfix\t\t2 all wall\nrun 100\n  1 by 1 by 1 processor grid\n  500 atoms\n"
        f"Memory for each rank = 3.1 | 3.1 | 3.1 Mbytes\n{names} \n{rows}"
        "Loop time of 0.2 on 1 procs for 100 steps with 500 atoms\n\n99.7% CPU use with 1 task\n\n"
        "Minimum found:\n  Energy first, next, last =\n   -0.79 -2.91 -2.92\n  Force = 1905.4 0.79\n\n"
        "Section |  min time  |  avg time  | %total\n------------------------------\n"
        "Pair    | 0.12       | 0.12       | 61.15\nNeigh   | 0.05       | 0.05       | 25.97\n"
        "Other   |            | 0.01       |  3.03\n\nHistogram: 1 0 0\nGhosts: 317 ave\n"
    )


def test_runs_that_go_on_from_one_another_are_joined(read_text):
    log = run(range(21), VALUES[:21]) + run([20], [9]) + run(range(20, 60), [9, *VALUES[21:]])
    series = read_text(log, value="PotEng")
    assert (series.times.tolist(), series.values.tolist()) == (list(range(60)), VALUES)
    assert "tables 1-3" in told(series, "table")
    assert read_text(log, value="PotEng", table=1).values.tolist() == VALUES[:21]
    assert read_text(log, value="PotEng", table="2-3").values.tolist() == [9, *VALUES[21:]]


def test_runs_that_start_afresh_need_a_choice_unless_one_is_far_longer(read_text):
    with pytest.raises(InputError, match=r"--table: 1 \(from line 8; 30 rows; 'Step'.*2 \(from"):
        read_text(run(range(30), VALUES[:30]) + run(range(30), VALUES[30:]), value="PotEng")
    series = read_text(run(range(15), VALUES[:15]) + run(range(45), VALUES[15:]), value="PotEng")
    assert series.values.tolist() == VALUES[15:] and "another: 1 (" in told(series, "table")


def test_runs_with_other_columns_are_told_apart_by_name(read_text):
    log = run(range(45), VALUES[:45]) + run(range(45, 60), VALUES[45:], "Step Temp KinEng Press")
    assert read_text(log, value="KinEng").values.tolist() == VALUES[45:]
    assert read_text(log, value="PotEng").values.tolist() == VALUES[:45]
    with pytest.raises(InputError, match="several tables"):
        read_text(log, value="Temp")
    with pytest.raises(InputError, match="same columns"):
        read_text(log, value="Temp", table=[1, 2])
    with pytest.raises(InputError, match="holds 2 tables"):
        read_text(log, value="Temp", table=3)


def test_statistics_printed_among_the_rows_are_notes(read_text):
    rows = [f"{step} 1.5 {value} 0.5" for step, value in enumerate(VALUES)]
    rows[20:20] = ["Bond statistics on step 20", "  4 1.111 1.44e-05", "  6 0.997 7.2e-06"]
    rows[40:40] = ["WARNING: 3 atoms lost"]
    assert read_text("\n".join(["Step Temp PotEng Press", *rows]), value="PotEng").values.tolist() == VALUES


def factors(title, times, values):
    rows = "".join(f"{time}, 0.5, {value}\n" for time, value in zip(times, values, strict=True))
    return f"\n  {title}\n,Lo 10,Hi 10\n{rows}"


def test_yearly_figures_below_the_monthly_ones(read_text):
    monthly = factors("By month", MONTHS.strftime("%Y%m"), VALUES)
    text = (
        "Missing data are shown as -77.7\n"
        + monthly
        + factors("By year", range(1980, 2003), [-77.7, *VALUES[:22]])
    )
    assert_monthly(read_text(text + "\nCopyright 2024 nobody\n", value="Hi 10"))
    assert read_text(text, value="Hi 10", table=2).times.tolist() == list(range(1981, 2003))


def test_files_joined_end_to_end_are_one_table(read_text):
    def part(rows, label="a"):
        return "Logger 7\nt,x,site\n" + "".join(f"{row},{VALUES[row]},{label}\n" for row in rows)

    assert read_text(part(range(30, 60)) + part(range(30))).values.tolist() == VALUES
    assert len(read_text(part(range(30)) + part(range(30), "b"), id="site").labels) == 2


def test_numbers_in_a_preamble_and_an_empty_column_of_times(read_text):
    preamble = (
        "Channels\t2\t\t\nSamples\t60\t60\t\nDate\t2021/03/04\t2021/03/04\t\n"
        "X0\t0,0\t0,0\t\n***End***\t\t\t\n"
    )
    rows = "".join(f"\t0,5\t{value}\n".replace(".", ",") for value in VALUES)
    text = preamble + "X_Value\tdrive\tbead\tComment\n" + rows
    assert read_text(text, value="bead", dt=1).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("header", "name", "unit"),
    [
        ("Temp, °C (probe 1)", "Temp", "°C"),
        ("Temp, Lux (LGR S/N: 1, SEN S/N: 2)", "Temp", "Lux"),
        ("Temp, μS/cm", "Temp", "μS/cm"),
        ("Temp, mean (K)", "Temp, mean", "K"),
    ],
)
def test_a_unit_after_a_comma(read_text, header, name, unit):
    text = f'"Plot: 7"\n"#","Date Time, GMT+00:00","{header}","RH, %"\n' + "".join(
        f"{row},{day:%m/%d/%y} 01:00:00 AM,{VALUES[row]},6{row}\n"
        for row, day in enumerate(MONTHS + pd.Timedelta(days=13))
    )
    for key in ("temp", header):
        series = read_text(text, value=key)
        assert (series.name, series.value_unit, series.values.tolist()) == (name, unit, VALUES)


def grid(header="", extra=lambda row: "", values=GRID):
    rows = (
        f" {1998 + year}" + "".join(f"{v:7.2f}" for v in row) + extra(row) for year, row in enumerate(values)
    )
    return "\n".join(filter(None, [header, *rows])) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        grid(),
        grid(extra=lambda row: f"{row.mean():7.2f}"),
        grid("     " + "".join(f"{month:%b}".rjust(7) for month in MONTHS[:12])),
        grid("Year " + " ".join(MONTHS[:12].strftime("%b")) + " DJF Year", lambda row: " 1.5 1998"),
        grid("YEAR " + " ".join(SEASONS)),
        grid("YEAR " + " ".join(season[:2] for season in SEASONS)),
        grid(
            "YEAR "
            + " ".join(f"{month - pd.Timedelta(days=1):%b}{month:%b}".upper() for month in MONTHS[:12])
        ),
        grid("Year " + " ".join(map(str, range(1, 13)))),
        pd.DataFrame(GRID.T, pd.Index(MONTHS[:12].strftime("%B"), name="Month"), range(1998, 2003)).to_csv(),
        "SEAS YR x\n" + "".join(f"{SEASONS[n % 12]} {1998 + n // 12} {v}\n" for n, v in enumerate(VALUES)),
    ],
    ids=["bare", "mean", "no year", "more", "seasons", "pairs", "doubled", "numbers", "turned", "long"],
)
def test_a_year_and_its_months(read_text, text):
    assert_monthly(read_text(text))


def test_the_mark_below_a_grid_is_missing_even_if_it_is_near_the_values(read_text):
    values = np.reshape([*VALUES[:57], -1.5, -1.5, -1.5], (5, 12))
    text = "  1998  2002\n" + grid(values=values) + "  -1.5\n  An index, 5N to 5S\n  2 versions exist\n"
    assert_monthly(read_text(text), 57)


def test_a_year_that_is_not_over(read_text):
    assert_monthly(read_text(grid(values=[*GRID[:4], GRID[4, :3]])), 51)


def test_two_grids_in_one_file(read_text):
    header = "YEAR " + " ".join(MONTHS[:12].strftime("%b"))
    text = "ANOMALY\n\n" + grid(header, values=GRID + 1) + "\nSTANDARDISED\n\n" + grid(header)
    assert_monthly(read_text(text, table=2))
    with pytest.raises(InputError, match="several tables"):
        read_text(text)


def test_thirteen_series_are_no_grid_and_one_month_can_be_kept(read_text):
    with pytest.raises(InputError, match="several columns"):
        read_text(grid(extra=lambda row: "  17.25"))
    assert read_text(grid(), value=3).values.tolist() == VALUES[1::12]


def test_quarters_and_stations(read_text):
    frame = pd.DataFrame(np.reshape(VALUES, (15, 4)), columns=["Q1", "Q2", "Q3", "Q4"]).assign(
        Year=range(1990, 2005)
    )
    both = pd.concat([frame.assign(Station=7), frame.assign(Station=8, Q1=0)])
    series = read_text(both.to_csv(index=False), where="Station=7")
    assert series.values.tolist() == VALUES and series.times[1] == 90


def places(labels):
    rows = [["Land, A", "AAA", *[""] * 60], ["Land B", "BBB", *VALUES], ["Land C", "CCC", *VALUES[::-1]]]
    return '"Source","None",\n\n' + pd.DataFrame(rows, columns=["Name", "Code", *labels]).to_csv(
        index=False, quoting=1
    )


@pytest.mark.parametrize("pattern", ["{}", "Y{}", "{0} [YR{0}]"])
def test_a_column_for_each_year(read_text, pattern):
    text = places(map(pattern.format, range(1950, 2010)))
    for where in ("Code=BBB", "2=BBB"):
        series = read_text(text, where=where)
        assert (series.times.tolist(), series.values.tolist()) == (list(range(1950, 2010)), VALUES)
        assert series.time_unit == "year"
    assert read_text(text, id="Code").labels == ("BBB", "CCC")
    with pytest.raises(InputError, match=r"a series in each row.*--where 'Name=Land"):
        read_text(text, noise=True)


@pytest.mark.parametrize("pattern", ["%Y-%m-%d", "%YM%m", "%b %Y"])
def test_a_column_for_each_date(read_text, pattern):
    text = places(MONTHS.strftime(pattern))
    assert_monthly(read_text(text, where="Code=BBB"))
    assert_monthly(raydiff.read(pd.read_csv(io.StringIO(text), skiprows=2), where="Code=BBB"))


def test_the_table_is_found_among_the_files_of_an_archive(read_text):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("notes.csv", "Code,Region\nAAA,North\nBBB,South\n")
        archive.writestr("data.csv", places(MONTHS.strftime("%Y-%m")))
    assert_monthly(read_text(stream.getvalue(), where="Code=BBB"))


def test_tables_one_below_the_other_on_a_sheet(read_text):
    stream = io.BytesIO()
    with pd.ExcelWriter(stream) as book:
        pd.DataFrame({"date": MONTHS, "x": VALUES}).to_excel(book, index=False)
        pd.DataFrame({"year": range(1998, 2003), "x": VALUES[:5]}).to_excel(book, index=False, startrow=63)
    assert_monthly(read_text(stream.getvalue()))
    assert read_text(stream.getvalue(), table=2).values.tolist() == VALUES[:5]
