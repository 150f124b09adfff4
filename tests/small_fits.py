"""Fits that take a moment, and what the tests of runs do with them."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import cache

import numpy as np
import psutil

import raydiff
from raydiff.data.slicing import take
from raydiff.store.runs import open_run

QUICK = {"chains": 2, "tune": 30, "draws": 20, "seed": 1}
MALA = {"sampler": "mala"}
QUIETLY = {"ray": False, "progress": False}
PATIENCE = 300  # seconds; a first run compiles the kernels


@cache
def series():
    return take(raydiff.example(), np.arange(300))


def write_csv(path, data=None, header="time,value"):
    data = data or series()
    np.savetxt(path, np.c_[data.times, data.values], "%.17g", ",", header=header, comments="")
    return path


def fit(path, data=None, **options):
    return raydiff.fit(series() if data is None else data, path, **QUICK | QUIETLY | options)


def resume(path, **options):
    return raydiff.resume(path, **QUIETLY | options)


def contents(path):
    """The bytes of every draw and statistic, and of the denoised path."""
    tree = open_run(path).tree
    return {
        f"{group}/{name}": (values.shape, values.to_numpy().tobytes())
        for group in tree.children
        for name, values in tree[group].data_vars.items()
    }


def assert_same(path, other):
    these, those = contents(path), contents(other)
    assert these.keys() == those.keys()
    assert these["posterior/drift"][0][1] > 0
    assert [name for name in these if these[name] != those[name]] == []


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def iterations(path):
    return [
        json.loads(file.read_bytes())["iteration"] for file in sorted(path.glob("checkpoints/chain-*.json"))
    ]


def until(condition, process=None):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        assert process is None or process.poll() is None, process.communicate()
        time.sleep(0.01)


@contextmanager
def command(*words, folder, before=""):
    """`raydiff WORDS` in a process of its own, after the statements `before`."""
    program = f"{before}\nfrom raydiff.cli import main\nmain()"
    with psutil.Popen(
        [sys.executable, "-c", program, *map(str, words)],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
