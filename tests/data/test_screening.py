from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

import raydiff
from raydiff import Series, UnfittableError
from raydiff.data.screening import screen

REFERENCE = Path(__file__).parents[1] / "reference"


def noise(length, seed=0):
    return np.random.default_rng(seed).normal(size=length)


def relaxing(length, correlation, seed=0):
    """An Ornstein–Uhlenbeck process of unit variance, seen at equal steps."""
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise(length + 500, seed))[500:]


def wells(correlation):
    return np.repeat(np.tile([-4.0, 4.0], 10), 100) + relaxing(2000, correlation)


def codes(values, noisy=False, **fields):
    times = fields.pop("times", np.arange(len(values), dtype=float))
    return [notice.code for notice in screen(Series(times, np.asarray(values, float), **fields), noisy=noisy)]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (noise(6).cumsum(), "Too few points"),
        (np.full(100, 3.0), "constant"),
        (1e9 + 0.1 * np.arange(100), "straight line"),
        (np.linspace(0, 1, 300).round(3), "straight line"),
        (np.sign(relaxing(300, 0.9)), "2 distinct values"),
    ],
)
@pytest.mark.parametrize("noisy", [False, True])
def test_refusals(values, cause, noisy):
    with pytest.raises(UnfittableError, match=cause):
        codes(values, noisy)


def test_white_noise_is_refused_unless_it_may_be_measurement_error():
    with pytest.raises(UnfittableError, match=r"white noise.*--noise"):
        codes(noise(500))
    assert codes(noise(500), noisy=True) == ["too-coarse"]


def test_coarse_rounding_is_refused_unless_it_may_be_measurement_error():
    rounded = relaxing(500, 0.9).round()
    with pytest.raises(UnfittableError, match="discrete levels"):
        codes(rounded)
    assert codes(rounded, noisy=True) == []


def test_two_series_that_alternate_are_refused():
    with pytest.raises(UnfittableError, match=r"zigzags.*--id"):
        codes(relaxing(500, 0.9) + 10 * (np.arange(500) % 2))


@pytest.mark.parametrize("size", [0.5, 1, 3])
def test_heavy_noise_over_a_slow_signal(size):
    values = relaxing(3000, 0.99) + size * noise(3000, seed=1)
    assert codes(values) == ["measurement-noise"]
    assert codes(values, noisy=True) == []


def test_faint_memory_and_fast_wells_are_too_coarse():
    assert codes(relaxing(5000, 0.1)) == ["too-coarse"]
    assert codes(wells(0.0)) == ["too-coarse"]
    assert codes(wells(0.0), noisy=True) == []
    assert codes(wells(np.exp(-1))) == []


def test_memory_in_the_short_gaps_alone_is_enough():
    path, seen = relaxing(60_000, 0.9), np.cumsum(np.tile([1] + [60] * 9, 100))
    assert codes(path[seen], times=seen.astype(float)) == []


@pytest.mark.parametrize("level", [0, 10])
@pytest.mark.parametrize("place", [0, 150, 299])
def test_one_wild_value(place, level):
    values = level + relaxing(300, 0.9)
    values[place] = level + 40.5
    (notice,) = screen(Series(np.arange(300.0), values), noisy=False)
    assert notice.code == "outlier"
    assert f"at time {place} " in notice.message
    assert f"--missing {level + 40.5}" in notice.message


def test_a_wild_value_with_a_large_stated_error_is_none():
    values, errors = relaxing(300, 0.9), np.full(300, 0.01)
    values[150], errors[150] = 40, 30
    assert codes(values, noisy=True, errors=errors) == []


def test_steps_between_trajectories_do_not_count():
    trajectory = np.repeat(np.arange(30), 10)
    fields = {"times": np.tile(np.arange(10.0), 30), "trajectory": trajectory}
    assert codes(relaxing(300, 0.9) + 100 * noise(30)[trajectory], **fields) == []
    with pytest.raises(UnfittableError, match="constant"):
        codes(trajectory, **fields)


def test_repeated_times_need_a_measurement_error():
    with pytest.raises(raydiff.InputError, match="--noise"):
        codes(relaxing(100, 0.9), times=np.arange(100) // 2 * 1.0)


@pytest.mark.parametrize("seed", range(10))
def test_clean_series_pass(seed):
    walk = noise(2000, seed).cumsum()
    for values in (relaxing(500, np.exp(-1), seed), relaxing(50, 0.8, seed), walk[:50], 1e-15 * walk):
        assert codes(values) == []
    assert codes(np.exp(0.1 * walk)) == codes(np.exp(0.7 * relaxing(2000, 0.7, seed))) == []
    assert codes(walk + 50 * np.arange(2000)) == []


@pytest.mark.parametrize(("name", "error"), [("double_well", None), ("long_gaps", None), ("noisy", "error")])
def test_the_reference_series_pass(name, error):
    assert screen(raydiff.read(REFERENCE / f"{name}.csv", error=error), noisy=bool(error)) == []
