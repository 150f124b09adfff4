"""Skeletons against the closed form of the Ornstein–Uhlenbeck bridge."""

import numpy as np
import pytest
from sampling.harness import model_on
from scipy import stats

from raydiff.data.series import Series
from raydiff.diffusion.course import Course
from raydiff.diffusion.shapes import on_the_line
from raydiff.sampling.skeleton import long_gaps
from raydiff.sampling.skeleton.bridges import Imputation
from raydiff.sampling.skeleton.intervals import Intervals
from raydiff.sampling.skeleton.layout import IntervalBlocks
from raydiff.sampling.skeleton.probes import Probe, Request

MODEL = model_on([-5, -1, 2, 5], [-5, 5])
COPIES, START, END = 3000, -0.4, 1.2


def linear_drift():
    """α = −x, which the paths leave only beyond seven standard deviations."""
    x = np.linspace(-5, 5, 40)
    theta = np.linalg.lstsq(MODEL.potential.design(x).T, -(x**2) / 2)[0]
    return MODEL.diffusion(theta, np.zeros(MODEL.lamperti.size))


def value_at(fraction, duration, sweeps, forget=False, loose=False):
    """Of many bridges. Between its points a skeleton's path is a Brownian bridge."""
    series = Series(np.tile([0, duration], COPIES), np.tile([START, END], COPIES), np.arange(2 * COPIES) // 2)
    backend, diffusion = Intervals(IntervalBlocks.of(series, MODEL, 1.0)), linear_drift()
    (lower, upper), empty = diffusion.bounds, backend.skeleton()
    probe = Probe(diffusion.pieces, np.zeros((0, 4)), series.values)
    if loose:  # along a course that changes nothing, under bounds as wide as drivers make them
        size, lower, upper = len(series), -20.0, 20.0
        still = np.arange(size), np.zeros(size), np.zeros((size, 4)), np.ones(size - 1)
        probe = probe._replace(course=Course(0.0, on_the_line(-5.0, 5.0), *still))
    for sweep in range(sweeps):
        if forget:
            backend.restore(empty)
        backend.evaluate(Request(upper, [probe], Imputation(lower, upper, (1, 0, sweep), 10**9, 10**9)))
    skeleton, rng, offsets = backend.skeleton(), np.random.default_rng(0), []
    for points in np.split(np.arange(skeleton["counts"].sum()), np.cumsum(skeleton["counts"]))[::2]:
        at, offset = np.r_[0, skeleton["fractions"][points], 1], np.r_[0, skeleton["offsets"][points], 0]
        after = np.searchsorted(at, fraction)
        variance = (
            duration * (fraction - at[after - 1]) * (at[after] - fraction) / (at[after] - at[after - 1])
        )
        offsets.append(rng.normal(np.interp(fraction, at, offset), np.sqrt(variance)))
    return START + fraction * (END - START) + np.array(offsets[:COPIES])


def agreement(fraction, duration, *how):
    before, after = np.sinh(fraction * duration), np.sinh((1 - fraction) * duration)
    mean, variance = np.array([START * after + END * before, before * after]) / np.sinh(duration)
    return stats.kstest(value_at(fraction, duration, *how), stats.norm(mean, np.sqrt(variance)).cdf).pvalue


@pytest.mark.parametrize(
    ("fraction", "duration", "sweeps"), [(0.5, 0.3, 1), (0.3, 2.0, 6), (0.5, 5.0, 15), (0.4, 15.0, 25)]
)
def test_bridges_follow_the_closed_form(fraction, duration, sweeps):
    assert agreement(fraction, duration, sweeps) > 0.001


def test_a_fallback_that_forgets_the_current_path_does_not():
    assert agreement(0.4, 15.0, 2, True) < 0.001


def test_long_gaps_along_a_course_follow_it_too_and_only_thanks_to_their_own_steps(monkeypatch):
    assert agreement(0.5, 4.0, 6, False, True) > 0.001
    monkeypatch.setattr(long_gaps, "SWEEPS", 0)
    assert agreement(0.5, 4.0, 6, False, True) < 0.001
