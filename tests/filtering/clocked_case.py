"""An Ornstein–Uhlenbeck process on a random clock, written from the manual's definition alone.

Given the levels it is Gaussian, and they are finitely many, so its likelihood has a closed form.
"""

from itertools import product

import numpy as np
from filtering.linear_case import RATE, SIGMA, transition
from scipy import stats
from scipy.linalg import expm

from raydiff import Series

LOGS = 0.6 * np.arange(-12, 12)
SPELL_LOGS = LOGS[3:19]


def rounded(gap):
    return 2 ** (round(3 * np.log2(gap)) / 3)


def tables(times, spread, duration, burst, jump_rate, jump_size, usual):
    """The first spell's law, and for each interval that of its spell and of its level."""
    gaps = np.diff(times) / usual
    first = np.exp(-((SPELL_LOGS + spread**2 / 2) ** 2) / (2 * spread**2)) + np.exp(-100)
    looks = (2 * (spread / (LOGS[1] - LOGS[0])) ** 2 + 1) * usual / duration
    rates = np.diag(first[1:] / (first[1:] + first[:-1]), 1) + np.diag(
        first[:-1] / (first[1:] + first[:-1]), -1
    )
    rates = looks * (rates - np.diag(rates.sum(axis=1)))
    apart, within = [rounded(gap) for gap in (gaps[1:] + gaps[:-1]) / 2], [rounded(gap) for gap in gaps]
    moves, bursts = {gap: np.abs(expm(rates * gap)) for gap in set(apart)}, {}
    for gap in set(within):
        shape, factors = 1 + gap * usual / burst, np.exp(LOGS - SPELL_LOGS[:, None])
        weights = np.exp(-shape * np.log(factors) - (shape - 1 + 0.15 / shape) * (1 / factors - 1))
        chance = 1 - np.exp(-jump_rate * gap * usual)
        count = jump_rate * gap * usual / chance
        mean = 1 + count * jump_size / (gap * usual)
        variance = 0.09 + np.log(1 + (np.exp(0.64) - 1) * (1 - 1 / mean) ** 2 / count)
        jumps = np.exp(-((np.log(factors / mean) + variance / 2) ** 2) / (2 * variance))
        bursts[gap] = sum(
            share * law / law.sum(axis=1, keepdims=True)
            for share, law in ((1 - chance, weights), (chance, jumps))
        )
    return first / first.sum(), [np.eye(16), *(moves[gap] for gap in apart)], [bursts[gap] for gap in within]


def sample(times, clock, seed=0):
    """The series, and each interval's pace."""
    (first, moves, bursts), rng, values, paces = tables(times, *clock), np.random.default_rng(seed), [0.5], []
    spell = rng.choice(16, p=first)
    for gap, move, burst in zip(np.diff(times), moves, bursts, strict=True):
        spell = rng.choice(16, p=move[spell])
        paces.append(np.exp(rng.choice(LOGS, p=burst[spell])))
        values.append(transition(values[-1], gap * paces[-1]).rvs(random_state=rng))
    return Series(times, np.array(values)), np.array(paces)


def filtered(series, clock, rate=RATE, sigma=SIGMA):
    """Given the past: each value's log density, and each level's chance and shock."""
    spells, moves, bursts = tables(series.times, *clock)
    decays = np.exp(-rate * np.diff(series.times)[:, None] * np.exp(LOGS))
    spreads = sigma * np.sqrt((1 - decays**2) / (2 * rate))
    shocks = (series.values[1:, None] - decays * series.values[:-1, None]) / spreads
    densities, logs, chances = np.exp(-(shocks**2) / 2) / spreads / np.sqrt(2 * np.pi), [], []
    for move, burst, density in zip(moves, bursts, densities, strict=True):
        chances.append(spells @ move @ burst)
        spells = spells @ move * (burst @ density)
        logs.append(np.log(spells.sum()))
        spells /= spells.sum()
    return np.array(logs), np.array(chances), shocks


def scores(series, clock):
    _, chances, shocks = filtered(series, clock)
    below, above = ((chances * stats.norm.cdf(side * shocks)).sum(axis=1) for side in (1, -1))
    return np.where(below < above, stats.norm.ppf(below), stats.norm.isf(above))


def noisy_log_likelihood(series, clock):
    """A Kalman filter for every sequence of levels, so only for a few values."""
    first, moves, bursts = tables(series.times, *clock)
    levels = np.array(list(product(range(24), repeat=len(series) - 1))).T
    spells, mean, variance, density = first, series.values[0], series.errors[0] ** 2, 1.0
    for at, level in enumerate(levels):
        spells = spells @ moves[at] * bursts[at][:, level].T
        decay = np.exp(-RATE * np.diff(series.times)[at] * np.exp(LOGS[level]))
        mean, variance = decay * mean, decay**2 * variance + SIGMA**2 * (1 - decay**2) / (2 * RATE)
        total, surprise = variance + series.errors[at + 1] ** 2, series.values[at + 1] - mean
        density = density * stats.norm.pdf(surprise, scale=np.sqrt(total))
        mean, variance = mean + variance / total * surprise, variance * (1 - variance / total)
    return np.log(spells.sum(axis=1) @ density)
