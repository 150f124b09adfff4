"""A crowd of threads shares its flushes, and none goes on before its own files are covered."""

import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from raydiff.store import flushing

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux flushes a whole disk")


def test_a_shared_flush_begins_after_each_request_that_it_serves(tmp_path):
    disk, together = flushing.LocalDisk(str(tmp_path)), threading.Barrier(16)
    begun, ended = [], []

    def syncfs(descriptor):
        begun.append(time.perf_counter())
        time.sleep(0.1)
        ended.append(begun[-1])
        return 0

    def ask(number):
        together.wait()
        time.sleep(0.01 * number)
        asked = time.perf_counter()
        return disk.flush() and ended[-1] > asked

    disk._syncfs = syncfs
    with ThreadPoolExecutor(16) as threads:
        assert all(threads.map(ask, range(16)))
    assert len(begun) < 8


def test_after_a_failed_shared_flush_each_file_is_flushed_by_itself(tmp_path, monkeypatch):
    disk, flushed = flushing.LocalDisk(str(tmp_path)), []
    (tmp_path / "file").touch()
    monkeypatch.setattr(os, "fsync", flushed.append)
    for status, count in ((0, 0), (-1, 1), (0, 2)):
        disk._syncfs = lambda _, status=status: status
        flushing.flush([str(tmp_path / "file")], disk)
        assert len(flushed) == count


def test_a_lone_thread_never_flushes_the_whole_disk(tmp_path):
    assert flushing.local_disk(str(tmp_path)) is None
