"""One small series, in the layouts of many providers. All the numbers are made up."""
# ruff: noqa: E501

import pytest

from raydiff import InputError

VALUES = [1.5, 2.25, -0.5, 4.0]
DAYS = [0, 1, 2, 5]


def rows(pattern):
    """The pattern once for each observation: t is its time, d its date, v its value and n its number."""
    lines = (
        pattern.format(t=t, d=f"2021-03-{t + 13}", v=v, c=str(v).replace(".", ","), n=n, day=t + 13)
        for n, (t, v) in enumerate(zip(DAYS, VALUES, strict=True), 1)
    )
    return "".join(line + "\n" for line in lines)


LAYOUTS = {
    "no header": (rows("{t},{v}"), {}),
    "spaces after commas": ("t, x\n" + rows("{t}, {v}"), {}),
    "decimal commas and spaces": (rows("{t},0 {c}"), {}),
    "decimal commas and tabs": ("Zeit\tWert\n" + rows("{t}\t{c}"), {}),
    "quoted decimal commas": ("t,x\n" + rows('{t},"{c}"'), {}),
    "separator hint": ("sep=;\nt;x\n" + rows("{t};{c}"), {}),
    "bars": ("| t | x |\n|---|---|\n" + rows("| {t} | {v} |"), {}),
    "rule under the header": ("t     x\n----  -----\n" + rows("{t}     {v}"), {}),
    "tabs that line up": ("t\t\tx\n0\t\t1.5\n1.00000000\t2.25\n2\t\t-0.5\n5\t\t4\n", {}),
    "trailing separators": ("t,x,\n" + rows("{t},{v},"), {}),
    "trailing separators below only": ("t,x\n" + rows("{t},{v},"), {"value": "x"}),
    "title and footer": ("Run 7, 2021,\n,\nt,x,\n" + rows("{t},{v},") + ",,\nTotal,7.25,\nSource: us\n", {}),
    "count above": ("4\n" + rows("{t} {v}"), {}),
    "numbers above the header": ("lat,lon\n52.5,13.4\n\nt,x\n" + rows("{t},{v}"), {}),
    "other table above": ("lat,lon,height\n52.5,13.4,38\n\ntime,temp (°C)\n" + rows("{d}T00:00,{v}"), {}),
    "metadata": ("Station,Aa\nHeight,12\nUnit,m\ndate,level\n" + rows("{d},{v}"), {"value": "level"}),
    "inline comments": ("# t x\n" + rows("{t} {v} # fine"), {"value": "x"}),
    "double spacing": (rows("{t},{v}\r\r"), {}),
    "repeated header": ("t,x\n0,1.5\n1,2.25\nt,x\n2,-0.5\n5,4\n", {}),
    "note among the rows": ("t,x\n0,1.5\n1,2.25\nrestarted\n2,-0.5\n5,4\n", {}),
    "line break in quotes": ('t,note,x\n0,"a\nb",1.5\n1,,2.25\n2,"c, d",-0.5\n5,e,4\n', {}),
    "unclosed quote": ('t,x,note\n0,1.5,"a\n1,2.25,b\n2,-0.5,c"\n5,4,d\n', {}),
    "pandas index": (",when,x\n" + rows("{n},{t},{v}"), {}),
    "pandas without names": (",0\n" + rows("{t},{v}"), {}),
    "R write.csv": ('"","t","x"\n' + rows('"{n}",{t},{v}'), {}),
    "R write.table": ('"t" "x"\n' + rows('"{n}" {t} {v}'), {"value": "x"}),
    "numpy savetxt": ("# time,x\n" + rows("{t:.18e},{v:.18e}"), {"value": "x"}),
    "Fortran": (" 0.0D+00 0.15D+01\n 0.1D+01 0.225D+01\n 0.2D+01 -0.5D+00\n 0.5D+01 0.4D+01\n", {}),
    "value before time": ("x,date\n" + rows("{v},{d}"), {}),
    "date and clock columns": ("Date;Time;P\n" + rows("{day}.03.2021;06:30;{c}"), {}),
    "date and clock under one name": ("time x\n" + rows("{d} 06:30:00 {v}"), {"value": "x"}),
    "month names in aligned text": ("Date          Price\n" + rows("{day} Mar 2021   {v}"), {"value": "price"}),
    "year, month and day": ("year month day flow\n" + rows("2021 3 {day} {v}"), {}),
    "month names in a column": ("Year,Month,Day,x\n" + rows("2021,March,{day},{v}"), {}),
    "decimal dates beside parts": ("year,month,decimal date,mean,unc\n" + rows("1,{n},{t},{v},0.{n}"), {}),
    "compact dates": ("STAID,DATE,TG,Q_TG\n" + rows("1, 202103{day}, {v}, 0"), {}),
    "serial dates": ("Date,x\n" + rows("4427{t},{v}"), {"from_": "2021-03-01"}),
    "FRED text": ("Title:  A rate\nUnits:  Percent\nDate Range:  2021-03-13 to 2021-03-18\n\nDATE  VALUE\n" + rows("{d}  {v}"), {}),
    "ALFRED": ("realtime_start,realtime_end,date,value\n" + rows("2022-01-01,2022-01-01,{d},{v}"), {}),
    "ECB portal": ('"DATE","TIME PERIOD","Dollar (A.B.C.D)"\n' + rows('"{d}","{day} Mar 2021","{v}"'), {}),
    "SDMX": ("KEY,FREQ,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS\n" + rows("A.B,D,{d},{v},A,4"), {}),
    "yfinance": ("Price,Close,High\nTicker,AA,AA\nDate,,\n" + rows("{d},{v},9"), {"value": "close"}),
    "USGS": ("# notes\nagency\tsite\tdatetime\tq\tcd\n5s\t15s\t20d\t14n\t10s\n" + rows("US\t0123\t{d}\t{v}\tA"), {"value": "q"}),
    "logger": ('"TOA5","site","CR1000"\n"TIMESTAMP","RECORD","T"\n"TS","RN","degC"\n"","","Avg"\n' + rows('"{d} 00:00:00",{n},{v}'), {"value": "T"}),
    "NOAA template": ("# Core\n# Missing Value: -999\n#\ndepth_m\tyear_CE\td18O\n" + rows("{n}\t{t}\t{v}"), {"value": "d18o"}),
    "buoy": ("#YY MM DD hh mm WSPD\n#yr mo dy hr mn m/s\n" + rows("2021 03 {day} 00 10 {v}"), {}),
    "IPAC": ("\\fixlen = T\n|  mjd |  mag |\n|double|double|\n" + rows("  {t}    {v}"), {"value": "mag"}),
    "PLUMED restart": ("#! FIELDS time d\n#! SET min_d 0\n0 1.5\n1 2.25\n#! FIELDS time d\n2 -0.5\n5 4\n", {"value": "d"}),
    "LAMMPS": ("LAMMPS (2 Aug 2023)\nrun 5\nStep Temp Press\n" + rows("{t} {v} 0.{n}") + "Loop time of 0.5 on 1 procs\n", {"value": "temp"}),
    "xvg": ('# gmx\n@ xaxis label "Time (ps)"\n@ s0 legend "A"\n@ s1 legend "B b"\n' + rows(" {t} 0.{n} {v}") + "&\n", {"value": "b b"}),
    "unfinished last line": ("#! FIELDS time c d\n" + rows("{t} 0.{n} {v}") + "6 0.", {"value": "d"}),
    "numbers that touch": ("t     x\n0.0 1.50\n1.0 2.25\n2.0-0.50\n5.0 4.00\n", {}),
    "flagged numbers": ("t,x\n0,1.5 p\n1,2.25*\n2,?-0.5\n5,4\n", {}),
    "degrees": ("t;x\n" + rows("{t};{c} °C"), {}),
    "limits in their own column": ("MJD,l_mag,mag\n" + rows("{t},,{v}") + "6,>,19.5\n", {}),
    "limits with a space": ("MJD mag\n" + rows("{t} {v}") + "6 > 19.5\n", {}),
    "declared sentinel": ("# -77.7 = missing\nt,x\n" + rows("{t},{v}") + "6,-77.7\n", {}),
    "marks of closed days": ("date,x\n" + rows("{d},{v}") + "2021-03-19,Bank holiday\n2021-03-20,N/E\n", {}),
    "time remaining": ("Step,T,Time Remaining\n" + rows("{t},{v},{n}:00"), {"value": "T"}),
    "TrackMate": ("LABEL,ID,TRACK_ID,POSITION_X,POSITION_T\nLabel,Spot ID,Track ID,X,T\n,,,(micron),(sec)\n" + rows("ID{n},{n},0,{v},{t}"), {"value": "position_x", "id": "track_id"}),
}  # fmt: skip


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(read_text, name):
    text, options = LAYOUTS[name]
    series = read_text(text, **options)
    assert series.values.tolist() == VALUES
    assert series.times.tolist() == [day + series.times[0] for day in DAYS]


@pytest.mark.parametrize(
    ("above", "name", "value_unit", "time_unit"),
    [
        ("time (ms)  Vm [mV]\n", "Vm", "mV", "ms"),
        ("time_s x\n", "x", None, "second"),
        ("t x\nps nm\n", "x", "nm", "ps"),
        ("# MJD log(flux)\n", "log(flux)", None, "day"),
        ('@ title "RMSD"\n@ xaxis label "Time (ns)"\n@ yaxis label "RMSD (nm)"\n', "RMSD", "nm", "ns"),
        ("Column 1: Time, in hours\nColumn 2: Depth (m)\n\n", "Depth", "m", "hour"),
        ("Units: Percent\nyear rate\n", "rate", "Percent", "year"),
    ],
)
def test_names_and_units(read_text, above, name, value_unit, time_unit):
    series = read_text(above + rows("{t} {v}"))
    assert (series.name, series.value_unit, series.time_unit) == (name, value_unit, time_unit)


@pytest.mark.parametrize("align", "<>")
def test_blank_cells_in_aligned_columns_stay_in_their_column(read_text, align):
    table = [
        ("t", "a", "b"),
        (0, "", 7.5),
        (1, 1.5, 8.5),
        (2, "", 9.25),
        (3, 12.5, ""),
        (4, 3.5, 6.5),
        (5, 4, 1),
    ]
    text = "".join("".join(f"{cell:{align}8}" for cell in row) + "\n" for row in table)
    assert read_text(text, value="a").values.tolist() == [1.5, 12.5, 3.5, 4]
    assert read_text(text, value="b").times.tolist() == [0, 1, 2, 4, 5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t a b\n0 1.5 2.5\n1 3.5\n2 4.5 5.5\n3 6.5 7.5\n", "line 3.*2 cells where other rows have 3"),
        ("t,x\n0,1.5\n1,2,5\n2,3.5\n3,4.5\n", "line 3.*3 cells"),
        ("t,x\n0,1,5\n1,2,5\n2,3,5\n", "decimal"),
        ("t,x\n0,1\n1,2\n2,3\n\nt,y\n3,7\n4,8\n", "several tables.*from line 7"),
        ("t,x\n0,1\n1,2\n2,3\nnew,probe\n3,7\n4,8\n", "line 5.*second table"),
        ("t,x\n0,1\n1,2\n2,3\noops,4\n4,5\n", "line 5: 'oops' is not a number"),
        ("t,x\n0,oops\n1,2\n2,3\n3,4\n", "line 2: 'oops' is not a number"),
        ("t,x\n0,1\n1,2\n2,3\n3,oops\n", "line 5: 'oops' is not a number"),
        ("t,x\n0,\n1,\n2,\n", "every value is missing"),
        ("#! FIELDS t a b\n0 1 2\n1 2 3\n#! FIELDS t b a\n2 4 3\n", "several tables.*'b', 'a'"),
        ("t,x\n", "no table"),
        ("", "empty"),
        ("<!DOCTYPE html>\n<p>404 1</p>", "web page"),
    ],
)
def test_a_doubtful_table_is_refused(read_text, text, message):
    with pytest.raises(InputError, match=message):
        read_text(text, time=1, value=2)


def test_an_empty_line_in_a_lone_column_is_a_gap(read_text):
    assert read_text("x\n1\n2\n\n# note\n3\nNaN\n4\n\n\n", dt=0.5).times.tolist() == [0, 0.5, 1.5, 2.5]
    assert read_text("1\n\n2\n\n3\n\n", dt=1).times.tolist() == [0, 1, 2]


def test_lines_skipped_below_the_header_are_counted(read_text):
    layout = read_text("time,x\nstart,9\n" + rows("{t},{v}")).notices[0]
    assert "Skipped 1 line" in layout.message


def test_a_lone_column_with_decimal_commas(read_text):
    assert read_text("x\n1,5\n2,25\n3,5\n", dt=1, decimal=",").values.tolist() == [1.5, 2.25, 3.5]
    with pytest.raises(InputError, match="--decimal"):
        read_text("x\n1,5\n2,25\n3,5\n", dt=1)


def test_text_from_the_file_cannot_steer_a_terminal(read_text):
    assert read_text("t,\x1b[31mx\n" + rows("{t},{v}")).name.isprintable()
    with pytest.raises(InputError) as refusal:
        read_text("t,x\n" + rows("{t},{v}") + "9,\x1b[2J\n")
    assert str(refusal.value).isprintable()
