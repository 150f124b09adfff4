"""Geweke's test. Parameters from the prior are a draw from the posterior of the data that they generate,
so after any number of correct steps they still follow the prior, jointly with those data."""

import numpy as np
import pytest
from numba import njit
from raydiff.model.default_prior import default_terms
from raydiff.sampling.noise import NoisyValues
from raydiff.sampling.observations import Exact
from sampling.harness import model_on

from raydiff.data.series import Series
from raydiff.diffusion.killing import alpha_at
from raydiff.model.coordinates import Coordinates
from raydiff.model.prior import SCALE_RANGE, Term, assemble
from raydiff.numerics.streams import Randomness
from raydiff.sampling import hmc, mala, scales
from raydiff.sampling.skeleton.intervals import Intervals
from raydiff.sampling.skeleton.layout import IntervalBlocks
from raydiff.sampling.state import State, Tuning
from raydiff.sampling.target import Target

MODEL = model_on([-3, -1, 1, 3], [-2, -0.5, 0.5, 2])
TIMES = np.r_[0, np.cumsum([0.2, 0.5, 0.1, 1.5, 0.3, 0.3] * 2)]
NOISE_UNIT, STATED = 0.3, 0.05
LIMIT = 4.0  # standard errors; a correct sampler passes it on one of 50 statistics once in 300 seeds


@njit
def euler(pieces, x, times, seed):
    np.random.seed(seed)
    path = [x]
    for gap in np.diff(times):
        steps = int(gap / 1e-3)
        for _ in range(steps):
            x += alpha_at(pieces, x) * gap / steps + np.sqrt(gap / steps) * np.random.randn()
        path.append(x)
    return np.array(path)


class World:
    """The default prior, times a firm Gaussian that keeps simulated series within reason."""

    def __init__(self, noisy):
        self.noisy, self.coordinates = noisy, Coordinates(MODEL, NOISE_UNIT * noisy)
        alpha = -MODEL.potential.centres(3) * MODEL.potential.width
        centre = np.r_[alpha, np.log(MODEL.lamperti.width / MODEL.lamperti.heights), [0.8] * noisy]
        self.firmness = np.r_[
            np.full(len(alpha), 1 / 4), np.full(MODEL.lamperti.size, 1 / 0.4), [0.0] * noisy
        ]
        firm = Term.shrinking(np.diag(self.firmness), np.zeros(len(centre)))
        self.prior, self.names = assemble(centre, [*default_terms(self.coordinates, centre), firm])

    def conditional(self, log_scales):
        return self.prior.fixed + np.tensordot(np.exp(-2 * log_scales), self.prior.learned, 1)

    def from_prior(self, rng):
        edge, size = np.arctan(1 / SCALE_RANGE), self.coordinates.size
        log_scales = np.log(np.tan(rng.uniform(edge, np.pi / 2 - edge, len(self.names))))
        matrix = self.conditional(log_scales)
        root = np.linalg.cholesky(matrix[:, :size])
        white = np.linalg.solve(root, matrix[:, size]) + rng.normal(size=size)
        position = self.prior.centre + np.linalg.solve(root.T, white)
        position[size - self.noisy :] = np.abs(position[size - self.noisy :])
        return State(position, log_scales)

    def observe(self, state, rng):
        """The target for a simulated series, and the state with its latent path if there is one."""
        coordinates, position = self.coordinates, state.position
        diffusion = MODEL.diffusion(coordinates.theta(position), coordinates.xi(position))
        errors = self.noisy * np.hypot(STATED, coordinates.tau(position)) * rng.normal(size=len(TIMES))
        # Under its flat prior, the first true value is the first observation less an error.
        nodes = euler(diffusion.pieces, float(diffusion.to_x(0.3 - errors[0])), TIMES, rng.integers(2**31))
        stated = np.full(len(TIMES), STATED) if self.noisy else None
        series = Series(TIMES, diffusion.from_x(nodes) + errors, errors=stated)
        layout = IntervalBlocks.of(series, MODEL, 1.0)
        noise = NoisyValues(series, layout, coordinates) if self.noisy else None
        exact = Exact.of(layout, MODEL.lamperti, self.noisy)
        target = Target(coordinates, Intervals(layout), TIMES[-1], (10**8, 10**7), exact, noise)
        if noise:
            table, whites = target.tabulate(position)[1], np.eye(len(TIMES) + 1, len(TIMES), -1)
            origin, *columns = (noise.place(table, np.r_[position, white])[0] for white in whites)
            position = np.r_[position, np.linalg.solve((columns - origin).T, nodes - origin)]
        return target, State(position, state.log_scales), series

    def statistics(self, state, series):
        size = self.coordinates.size
        gaps = state.position[:size] - self.prior.centre
        x = MODEL.to_x(self.coordinates.xi(state.position), series.values)
        fit = np.log(np.mean(np.diff(x) ** 2 / np.diff(TIMES)))
        matrix = self.conditional(state.log_scales)
        from_mean = gaps - np.linalg.solve(matrix[:, :size], matrix[:, size])
        firsts = np.r_[gaps, state.log_scales, fit, np.log(from_mean @ matrix[:, :size] @ from_mean)]
        return np.r_[firsts, firsts**2]


def worst_drift(sampler, noisy, repeats, steps, spoil=lambda prior: prior):
    """The largest mean change of any statistic, in standard errors."""
    world, rng, changes = World(noisy), np.random.default_rng(5), []
    count, prior = len(world.names), spoil(world.prior)
    curvature = np.diag(np.where(world.firmness > 0, world.firmness**2, 10.0)) / 2
    sizes = np.array([0.7] if sampler is hmc else [1.25e-3, 0.05, 5e-6, 0.003])
    tuning = Tuning(curvature, world.prior.centre, 3.0, sizes, np.c_[np.eye(count) / 1.5, np.zeros(count)])
    for repeat in range(repeats):
        target, state, series = world.observe(world.from_prior(rng), rng)
        before, (lower, upper) = world.statistics(state, series), target.bounds(state.position)[:2]
        for sweep in range(5):  # the first skeleton, on which the fallback for long gaps leans
            target.evaluate([state.position], upper, target.imputation(lower, upper, (0, repeat, sweep)))
        for iteration in range(steps):
            state = sampler.step(target, prior, state, tuning, Randomness(1, repeat, iteration))[0]
        changes.append(world.statistics(state, series) - before)
    assert np.mean(np.any(changes, axis=1)) > 0.9, "the chains must move"
    moved = np.array(changes)[:, np.any(changes, axis=0)]
    return np.max(np.abs(moved.mean(axis=0)) / moved.std(axis=0)) * np.sqrt(repeats)


CASES = [(hmc, False), (hmc, True), (mala, False)]
NAMES = ["hmc", "hmc with learned noise", "mala"]


@pytest.mark.parametrize(("sampler", "noisy"), CASES, ids=NAMES)
def test_steps_keep_the_joint_law_of_data_coefficients_and_scales(sampler, noisy):
    assert worst_drift(sampler, noisy, 600, 12) < LIMIT


@pytest.mark.parametrize("sampler", [hmc, mala], ids=["hmc", "mala"])
def test_a_wrong_normaliser_for_the_scales_is_caught(sampler):
    assert worst_drift(sampler, False, 150, 12, lambda prior: prior._replace(proper=prior.proper * 8)) > LIMIT


@pytest.fixture
def joint_move_alone(monkeypatch):
    """The trajectory that follows it would otherwise mend much of any damage."""
    monkeypatch.setattr(hmc, "_trajectory", lambda target, metric, ceiling, here, *_: (here, -np.inf, (0, 0)))


def test_the_joint_move_alone_keeps_it_too(joint_move_alone):
    assert worst_drift(hmc, False, 600, 12) < LIMIT


def test_a_joint_move_that_leaves_the_coefficients_behind_is_caught(joint_move_alone, monkeypatch):
    propose = scales._propose

    def scales_alone(prior, tuning, slope, state, *noise):
        return propose(prior, tuning, slope, state, *noise)[0], state.position, 0.0

    monkeypatch.setattr(scales, "_propose", scales_alone)
    assert worst_drift(hmc, False, 300, 12) > LIMIT


def test_a_wrong_density_for_the_noise_is_caught(monkeypatch):
    pull = NoisyValues.pull

    def without_one_normaliser(self, placed, pulls, gradient):
        value, *rest = pull(self, placed, pulls, gradient)
        return value + np.log(np.hypot(STATED, placed[1])), *rest

    monkeypatch.setattr(NoisyValues, "pull", without_one_normaliser)
    assert worst_drift(hmc, True, 300, 12) > LIMIT
