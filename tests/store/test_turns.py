"""A thread that waits for the store, with a lock in hand, must not stall the thread that has the turn."""

import threading

import numpy as np
import pytest
from small_fits import fit

from raydiff.cluster.head import in_background
from raydiff.fitting import outputs
from raydiff.fitting.auto.notebook import Notebook
from raydiff.fitting.auto.trials import Trial
from raydiff.paths import locate
from raydiff.store import runs, turns


@pytest.fixture
def overlap(monkeypatch):
    """Does `work` in two threads. The first is waiting in the function named as the second gets its turn."""
    monkeypatch.setattr(turns, "_TURN", threading.Lock())  # so that a deadlock stays in this test
    waits, overtaken = threading.Event(), threading.Event()

    def run(module, name, work):
        function = getattr(module, name)

        def slow(*arguments):
            with turns.waiting():
                waits.set()
                overtaken.wait()
            return function(*arguments)

        monkeypatch.setattr(module, name, slow)
        first = in_background(turns.taking_turns()(lambda: work(0)))
        assert waits.wait(30)
        second = in_background(turns.taking_turns()(lambda: overtaken.set() or work(1)))
        return first.result(30), second.result(30)

    return run


def test_two_runs_read_their_series_at_once(overlap, tmp_path):
    path = fit(tmp_path / "run").path
    first, second = overlap(runs, "read_series", lambda _: runs.open_run(path).series)
    assert np.array_equal(first.values, second.values)


def test_two_trials_are_noted_at_once(overlap, tmp_path):
    notebook, blank = Notebook(locate(tmp_path / "run"), "asked"), dict.fromkeys(Trial._fields)
    trials = [Trial(**blank | {"parts": parts, "logs": np.zeros(2)}) for parts in ({}, {"jumps": True})]
    overlap(outputs, "write_file", lambda which: notebook.add(trials[which]))
    assert all(Notebook(locate(tmp_path / "run"), "asked").get(trial.parts) for trial in trials)
