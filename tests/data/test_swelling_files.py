"""Small files that describe vast contents are refused, or read without those, in little memory."""
# ruff: noqa: E501

import io
import json
import re
import subprocess
import sys
import zipfile

import h5netcdf
import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy.io import savemat

import raydiff

ROWS = 4000
# Compiled readers allocate where tracemalloc cannot see, so the peak is that of a whole process.
PROGRAM = """
import json, sys, raydiff
try:
    found = len(raydiff.read(sys.argv[1], **json.loads(sys.argv[2])))
except raydiff.InputError as error:
    found = str(error)
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(json.dumps([found, int(peak) * 1024]))
"""


def spreadsheet(path, rows):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        body = f'<office:spreadsheet><table:table table:name="A">{rows}</table:table></office:spreadsheet>'
        archive.writestr("content.xml", f"<office:document-content>{body}</office:document-content>")


def row(cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'


def cell(value=None, times=1):
    content = "" if value is None else f'office:value-type="float" office:value="{value}"'
    return f'<table:table-cell table:number-columns-repeated="{times}" {content}/>'


def shared_text(path):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.save(stream)
    cells = "".join(f'<row r="{n}"><c r="A{n}" t="s"><v>0</v></c></row>' for n in range(1, ROWS))
    with zipfile.ZipFile(stream) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        parts = {name: old.read(name) for name in old.namelist()}
        parts["xl/sharedStrings.xml"] = f"<sst><si><t>{'a' * 2**20}</t></si></sst>"
        parts["xl/worksheets/sheet1.xml"] = f"<worksheet><sheetData>{cells}</sheetData></worksheet>"
        for name, content in parts.items():
            new.writestr(name, content)


def unwritten(path, rows):
    with h5netcdf.File(path, "w") as file:
        file.dimensions = {"time": rows}
        for name in ("time", "x", "y"):
            file.create_variable(name, ("time",), "f8", chunks=(1000,))


def long_texts(path, **options):
    """Two gigabytes of notes beside a short series."""
    notes = pa.array(["a" * 2**19] * 40)
    schema = pa.schema({"note": pa.string(), "t": pa.int64(), "x": pa.float64()})
    with parquet.ParquetWriter(path, schema, compression="zstd", **options) as writer:
        for times in np.arange(ROWS).reshape(-1, len(notes)):
            writer.write_table(pa.table([notes, times, np.sin(times)], schema=schema))


def constants(path):
    times = np.arange(ROWS * 50)
    columns = {f"c{number}": pa.nulls(len(times), pa.float64()) for number in range(800)}
    parquet.write_table(
        pa.table({"t": times, "x": times % 7} | columns),
        path,
        compression="zstd",
        use_dictionary=False,
        column_encoding={"t": "DELTA_BINARY_PACKED"},
    )


SPACES = '<table:table-cell office:value-type="string"><text:p><text:s text:c="2000000000"/></text:p></table:table-cell>'
DELTA = {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}}
CASES = {
    "repeated cells": (lambda path: spreadsheet(path, row(cell(1, 1000), 50_000)), {}, "limit is 20,000,000"),
    "fewer repeated cells": (lambda path: spreadsheet(path, row(cell(1, 1000), 19_000)), {}, "limit of 200"),
    "repeated spaces": (lambda path: spreadsheet(path, row(SPACES)), {}, "limit of 200"),
    "padding": (lambda path: spreadsheet(path, row(cell(1) + cell(times=16_000), 9) + row(cell(times=16_384), 10**6)), {"dt": 1}, 9),
    "shared text": (shared_text, {}, "limit of 200"),
    "unwritten rows": (lambda path: unwritten(path, 600_000_000), {}, "limit of 50,000,000"),
    "fewer unwritten rows": (lambda path: unwritten(path, 49_000_000), {"value": "x"}, "limit of 200"),
    "zeros": (lambda path: savemat(path, {"s": {"x": np.zeros(2**23)}}, False, do_compression=True), {}, "limit of 200"),
    "unused dictionary": (long_texts, {}, ROWS),
    "unused text": (lambda path: long_texts(path, use_dictionary=False), {"time": 2, "value": 3}, ROWS),
    "unused prefixes": (lambda path: long_texts(path, **DELTA), {}, ROWS),
    "chosen text": (long_texts, {"id": "note"}, "limit of 200"),
    "empty columns": (constants, {"value": "x"}, ROWS * 50),
    "deep JSON": (lambda path: path.write_text("[" * 100_000 + "]" * 100_000), {}, "limit of 32"),
}  # fmt: skip


@pytest.mark.skipif(sys.platform != "linux", reason="the peak of memory is read as Linux shows it")
@pytest.mark.parametrize("name", CASES)
def test_memory_stays_small(tmp_path, name):
    make, options, expected = CASES[name]
    make(path := tmp_path / "file")
    assert path.stat().st_size < 1e6
    command = [sys.executable, "-c", PROGRAM, path, json.dumps(options)]
    found, peak = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert found == expected if isinstance(expected, int) else re.search(expected, found)
    assert peak < 600e6


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("a = " + "[" * 5000 + "]" * 5000, "32 levels"),
        ("a = " + "{b = " * 100 + "1" + "}" * 100, "32 levels"),
        ("a." * 500_000 + "a = 1", "32 levels"),
        ("#" * 2**22, "2 MiB"),
    ],
    ids=["lists", "tables", "keys", "long"],
)
def test_model_and_sweep_files_have_limits(tmp_path, text, limit):
    (path := tmp_path / "deep.toml").write_text(text)
    for call in (
        lambda: raydiff.sweep(path, ray=False),
        lambda: raydiff.sweep({"data": {"file": "a.csv"}, "model": path}, ray=False),
        lambda: raydiff.fit([1.0, 2.0], dt=1, model=path, ray=False, progress=False),
    ):
        with pytest.raises(raydiff.InputError, match=f"limit of {limit}"):
            call()
