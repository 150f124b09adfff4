"""Inputs past the limits are refused in little memory, and large ones below them are read."""

import gzip
import io
import os
import tracemalloc

import numpy as np
import openpyxl
import pytest

import raydiff
from raydiff.data.readers import limits


def far_apart_cells():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(stream)
    return stream.getvalue()


def huge_array_header():
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    return stream.getvalue()


def bomb(unit):
    """A gigabyte or more, as a chain of gzip members."""
    return gzip.compress(unit * (2**22 // len(unit))) * 256


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bomb(b"0,1\n"), "limit"),
        (lambda: bomb(b"\n"), "limit"),
        (lambda: bomb(b"1" * 99 + b"\n"), "expands past"),
        (lambda: bomb(b"1"), "longer than the limit"),
        (lambda: bomb(b"\0"), "zero byte"),
        (lambda: gzip.compress(b"\x93NUMPY") + bomb(b"\0"), "expands past"),
        (lambda: b"t,x\n0,1\n" + b"1" * 2**23, "line 3: longer than the limit"),
        (lambda: b"1," * 20_000 + b"1\n", "columns"),
        (far_apart_cells, "cells"),
        (huge_array_header, "rows"),
    ],
)
def test_refusal_needs_little_memory(read_text, make, message):
    content = make()
    tracemalloc.start()
    try:
        with pytest.raises(raydiff.InputError, match=message):
            read_text(content)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_a_file_past_the_size_limit_is_not_opened(tmp_path):
    with open(tmp_path / "sparse", "wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(raydiff.InputError, match="4 GiB"):
        raydiff.read(tmp_path / "sparse")


def test_the_row_limit(read_text, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 5)
    assert len(read_text("1\n2\n" * 2, dt=1)) == 4
    with pytest.raises(raydiff.InputError, match="more rows than the limit"):
        read_text("1\n2\n" * 3, dt=1)


def test_a_pipe_is_refused_rather_than_waited_on(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(raydiff.InputError, match="pipe"):
        raydiff.read(tmp_path / "pipe")


def test_faults_deep_in_a_large_file_keep_their_line(read_text):
    lines = [f"{time},{time % 7}.5" for time in range(150_000)]
    lines[70_000] = "# restarted"
    lines[90_000] = "90000,NA"
    series = read_text("\n".join(["t,x", *lines, "The end"]))
    np.testing.assert_array_equal(series.times, np.delete(np.arange(150_000), [70_000, 90_000]))
    np.testing.assert_array_equal(series.values, series.times % 7 + 0.5)
    lines[120_000] = "120000,1,5"
    with pytest.raises(raydiff.InputError, match="line 120002"):
        read_text("\n".join(["t,x", *lines]))
