import numpy as np
import pytest

from raydiff import InputError, read
from raydiff.data.slicing import split, take


def test_the_test_part_starts_with_the_last_training_value():
    train, test = split(read(np.arange(9.0), dt=1, error=0.5), 0.25)
    assert (train.values.tolist(), test.values.tolist()) == ([0, 1, 2, 3, 4, 5, 6], [6, 7, 8])
    assert test.errors.tolist() == [0.5] * 3


@pytest.mark.parametrize("lengths", [[9, 5, 1, 13], [2] * 20])
def test_every_step_is_in_exactly_one_part(lengths):
    series = read([100.0 * number + np.arange(length) for number, length in enumerate(lengths)], dt=1)
    train, test = (part.values[1:][part.linked].tolist() for part in split(series, 0.25))
    assert sorted(train + test) == series.values[1:][series.linked].tolist()
    assert len(test) == series.linked.sum() / 4


def test_trajectories_are_renumbered():
    part = take(read([[1, 2], [3, 4], [5, 6]], dt=1), np.array([0, 4, 5]))
    assert (part.trajectory.tolist(), part.labels) == ([0, 1, 1], ("1", "3"))


@pytest.mark.parametrize("fraction", [0, 1, 0.01, 0.99])
def test_a_fraction_that_empties_a_part(fraction):
    with pytest.raises(InputError, match="test_fraction"):
        split(read(np.arange(9.0), dt=1), fraction)
