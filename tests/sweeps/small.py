"""Sweeps that are small enough to run in a test."""

import subprocess
import sys
import time

import numpy as np

import raydiff

PENALTY = "model.potential.penalty.3"
FIT = {"chains": 2, "draws": 20, "tune": 20, "seed": 1}
MODEL = {"potential": {"knots": 5}, "lamperti": {"knots": 2}}


def values(seed=0, size=200):
    """An Ornstein–Uhlenbeck process around 5, at unit steps."""
    shocks, path = np.random.default_rng(seed).normal(0, 0.4, size), np.zeros(size)
    for step in range(1, size):
        path[step] = 0.8 * path[step - 1] + shocks[step]
    return 5 + path


def write_series(path, series):
    path.write_text("time,value\n" + "".join(f"{time},{value:.6f}\n" for time, value in enumerate(series)))
    return path


def tables(file, grid, **changes):
    return {"data": {"file": file}, "fit": FIT, "model": MODEL, "grid": grid} | changes


def run(settings, out, **options):
    return raydiff.sweep(settings, out, **{"ray": False, "progress": False} | options)


def write_sweep(folder, grid, thin=1, chains=2):
    write_series(folder / "series.csv", values())
    (folder / "sweep.toml").write_text(
        f'[data]\nfile = "series.csv"\n[fit]\nchains = {chains}\ndraws = 20\nthin = {thin}\ntune = 20\n'
        f"[model]\npotential.knots = 5\nlamperti.knots = 2\n[validation]\n[grid]\n{grid}\n"
    )
    return folder / "sweep.toml"


def stamps(folder, pattern="cell-*.zarr/**/*"):
    return {path: path.stat().st_mtime_ns for path in folder.glob(pattern) if path.is_file()}


def launch(*arguments, env=None):
    command = [sys.executable, "-c", "from raydiff.cli import main; main()", *map(str, arguments)]
    return subprocess.Popen(command, env=env, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def wait_until(condition, process, seconds=600):
    deadline = time.monotonic() + seconds
    while not condition():
        assert process.poll() is None, f"the sweep ended too early: {process.communicate()}"
        assert time.monotonic() < deadline
        time.sleep(0.02)
