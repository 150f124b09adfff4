"""One writer at a time, and no dead one in the way, on disks with and without flock."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from small_fits import fit, resume
from sweeps import small

import raydiff
from raydiff.store import locks
from raydiff.store.writing import RunWriter

fcntl = pytest.importorskip("fcntl")

LEASE, RENEWAL = 2.0, 0.1
WRITER = f"""
import fcntl, os, pathlib, sys
number = int(sys.argv[2])
def refuse(*_):
    raise OSError(number, os.strerror(number))
if number:
    fcntl.flock = refuse
from raydiff.store import locks
from raydiff.store.writing import RunWriter
locks.LEASE, locks.RENEWAL = {LEASE}, {RENEWAL}
writer = RunWriter(pathlib.Path(sys.argv[1]))
print(flush=True)
input()
writer.resize(500)
"""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return fit(tmp_path_factory.mktemp("locks") / "run", chains=1).path


@pytest.fixture
def run(original, tmp_path):
    return shutil.copytree(original, tmp_path / "run")


def without_flock(patch, number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    patch.setattr(locks, "LEASE", LEASE)
    patch.setattr(locks, "RENEWAL", RENEWAL)
    if number:
        patch.setattr(fcntl, "flock", refuse)


@contextmanager
def other_writer(run, number):
    command = [sys.executable, "-c", WRITER, run, str(number)]
    with subprocess.Popen(command, stdin=-1, stdout=-1, stderr=-1, text=True) as writer:
        try:
            writer.stdout.readline()
            yield writer
        finally:
            writer.kill()


@pytest.mark.parametrize("number", [0, errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_second_writer_is_refused_and_a_dead_one_does_not_block(run, monkeypatch, number):
    without_flock(monkeypatch, number)
    held = r"another process is writing.*checkpoints/writer\." + ("lease" if number else "lock")
    with other_writer(run, number), pytest.raises(raydiff.InputError, match=held):
        resume(run, draws=25)
    assert resume(run, draws=25).summary()["draws_done"] == [25]


def test_a_silent_writer_loses_its_lease_and_writes_no_more(run, monkeypatch):
    """A suspended process cannot be known to be dead, just like one on another machine."""
    without_flock(monkeypatch, errno.ENOSYS)
    with other_writer(run, errno.ENOSYS) as writer:
        writer.send_signal(signal.SIGSTOP)
        with RunWriter(run):
            writer.send_signal(signal.SIGCONT)
            assert "no longer holds" in writer.communicate("\n")[1]
    assert raydiff.load(run).summary()["finished"]


def test_a_sweep_needs_no_flock(tmp_path, monkeypatch):
    without_flock(monkeypatch, errno.ENOLCK)
    settings = small.tables(small.write_series(tmp_path / "series.csv", small.values()), {"fit.seed": [1]})
    assert small.run(settings, tmp_path / "out").scores["status"].item() == "finished"
