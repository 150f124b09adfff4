"""The process that compiles the checks during a first fit."""

import subprocess

import pytest
from sampling.harness import ornstein_uhlenbeck
from small_fits import fit

from raydiff.filtering import predictive
from raydiff.fitting import precompiling


def test_the_toy_takes_the_kernel_that_a_plain_fit_does(tmp_path):
    fit(tmp_path / "run", ornstein_uhlenbeck(100, 0.1), chains=1, tune=5, draws=5)
    used = list(predictive._predict.signatures)
    precompiling.check_a_toy()
    assert used and predictive._predict.signatures == used


@pytest.fixture
def helpers(monkeypatch):
    started, start = [], subprocess.Popen
    monkeypatch.setattr(precompiling, "is_compiled", lambda: False)
    monkeypatch.setattr(precompiling.os, "cpu_count", lambda: 2)
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    return started


def test_it_succeeds_and_is_waited_for(helpers):
    with precompiling.checks_compiled_meanwhile():
        pass
    assert [each.returncode for each in helpers] == [0]


def test_an_interrupt_ends_it(helpers):
    with pytest.raises(KeyboardInterrupt), precompiling.checks_compiled_meanwhile():
        raise KeyboardInterrupt
    assert helpers[0].returncode not in (None, 0)
