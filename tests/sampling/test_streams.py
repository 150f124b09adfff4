import numpy as np
import pytest
from numba import njit
from scipy import stats

from raydiff.numerics import streams
from raydiff.numerics.streams import Randomness, restart

LAWS = {"uniform": stats.uniform, "exponential": stats.expon, "normal": stats.norm}


@njit
def many(variate, count):
    stream = np.empty(4, np.uint64)
    restart(stream, (1, 2, 3), 4)
    return np.array([variate(stream) for _ in range(count)])


@pytest.mark.parametrize("name", LAWS)
def test_variates_follow_their_law_far_into_the_tails(name):
    levels = LAWS[name].cdf(many(njit(getattr(streams, name)), 4_000_000))
    tails = 10.0 ** -np.arange(5, 2, -0.5)
    edges = np.r_[0, tails, np.linspace(0.01, 0.99, 500), 1 - tails[::-1], 1]
    assert stats.chisquare(np.histogram(levels, edges)[0], len(levels) * np.diff(edges)).pvalue > 0.001


def test_neighbouring_keys_give_unrelated_streams():
    firsts = np.array([Randomness(*key).draw(0, 1)[1][0] for key in np.ndindex(20, 20, 20)])
    assert len(set(firsts)) == len(firsts)
    assert stats.kstest(firsts, "uniform").pvalue > 0.001
    for axis in range(3):
        cube = np.moveaxis(firsts.reshape(20, 20, 20), axis, 0)
        assert stats.pearsonr(cube[1:].ravel(), cube[:-1].ravel()).pvalue > 0.001
