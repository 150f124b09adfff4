"""A model with a proper prior, and series simulated from it by code that shares nothing with the sampler.

Geweke's test: parameters from the prior are a draw from the posterior of the data that they generate, so
after any number of correct steps they still follow the prior, jointly with those data.
"""

from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from contract.catalogue import dressed, model_for, series_for
from numba import njit

from raydiff.data.series import Series
from raydiff.model.clock.levels import NARROW_STEP, Gaps
from raydiff.model.measurement.averaged import Averaged
from raydiff.model.measurement.gaussian import GaussianError
from raydiff.model.prior.gaussian import SCALE_RANGE, SPIKE, bordered
from raydiff.sampling.chain import Chain
from raydiff.sampling.pilot import prepare
from raydiff.sampling.posterior import Posterior
from raydiff.sampling.settings import Settings
from raydiff.sampling.state import State, pack

TIMES = np.r_[0, np.cumsum([0.2, 0.5, 0.1, 1.5, 0.3, 0.3] * 2)]
TICK = 0.04
FIRMNESS = 0.15  # the prior also holds this share of what 200 values say, to keep the series within reason
LIMIT = 4.3  # standard errors; a correct sampler passes it on one of 60 statistics once in 1,000 seeds


@dataclass(frozen=True)
class FixedUnit(GaussianError):
    """A prior for the noise that does not depend on the data."""

    def _unit(self, series):
        return 0.02

    is_built_in = True


@njit(cache=True)
def euler(grid, period, drift, volatility, start, times, gaps, seed):
    """The tables have a row for every `TICK` of the calendar, or just one. `gaps` are the diffusion's own."""
    np.random.seed(seed)
    path, u, spacing = [start], start, grid[1] - grid[0]
    for interval, gap in enumerate(gaps):
        steps = int(gap / 2e-3) + 4
        for step in range(steps):
            time = times[interval] + (times[interval + 1] - times[interval]) * (step + 0.5) / steps
            row = min(int((time - times[0]) / TICK), len(drift) - 1)
            place = min(
                max(((u - grid[0]) % period if period else u - grid[0]) / spacing, 0.0), len(grid) - 1.001
            )
            cell, share = int(place), place % 1
            u += (drift[row, cell] + share * (drift[row, cell + 1] - drift[row, cell])) * gap / steps
            spread = volatility[row, cell] + share * (volatility[row, cell + 1] - volatility[row, cell])
            u += spread * np.sqrt(gap / steps) * np.random.randn()
        path.append(u)
    return np.array(path)


def spells_and_levels(law, nodes, rng):
    gaps = Gaps.of(nodes, law.usual)
    (moves, bursts), spell, drawn = law.tables(gaps), 0, []
    for move, burst, (one, other) in zip(
        gaps.moves, gaps.bursts, rng.random((len(gaps.moves), 2)), strict=True
    ):
        spell = moves[move, spell].cumsum().searchsorted(one)
        drawn.append((spell, bursts[burst, spell].cumsum().searchsorted(other)))
    return np.array(drawn, np.int8)


class World:
    def __init__(self, names, sampler):
        self.names, self.series = names, series_for(names)
        model = model_for(names, self.series)
        if "clustering" in names and "jumps" not in names:  # Unasked, so coarse a series has the wide grid.
            model = replace(model, clock=replace(model.clock, step=NARROW_STEP))
        if self.series.errors is not None:
            error = FixedUnit("noise" in names)
            model = replace(model, measurement=Averaged(error) if "averaged" in names else error)
        self.posterior = Posterior(self.series, prepare(self.series, model), Settings(1, 40, sampler=sampler))
        self.model, self.size = self.posterior.model, self.posterior.coordinates.size
        self.warm = Chain(self.posterior, 0)
        self.warm.advance(40)
        prior, bent = self.posterior.prior, self.warm.tuning.curvature
        weights, bent = self.posterior.coordinates.family.positive, FIRMNESS * bent
        bent[weights, weights] += (5 / prior.centre[weights]) ** 2  # near zero, σ would be huge
        own = self.posterior.coordinates.dynamics
        bent[:own, own:] = bent[own:, :own] = 0  # the parts' priors are independent
        firm = prior.fixed + bordered(bent, np.zeros(self.size))
        self.prior = prior._replace(fixed=firm, proper=firm)

    def warm_copy(self):
        chain = Chain(self.posterior, 0)
        chain.restore(deepcopy(self.warm.state()))
        return chain

    def draws(self, count):
        """From the posterior."""
        chain = self.warm_copy()
        for _ in range(count):
            yield chain.values(chain.position)
            chain.step()

    def conditional(self, log_scales):
        return self.prior.fixed + np.tensordot(np.exp(-2 * log_scales), self.prior.learned, 1)

    def from_prior(self, rng):
        """The sampler's state, and the clock's position."""
        spikes, size = self.prior.spikes, self.size
        while True:
            widths = np.where(rng.random(len(spikes)) < spikes, SPIKE, 1.0)
            log_scales = np.log(widths * np.abs(rng.standard_cauchy(len(spikes))))
            if (np.abs(log_scales) > np.log(SCALE_RANGE)).any():
                continue
            matrix = self.conditional(log_scales)
            root = np.linalg.cholesky(matrix[:, :size])
            white = np.linalg.solve(root, matrix[:, size]) + rng.normal(size=size)
            position = self.prior.centre + np.linalg.solve(root.T, white)
            if (position[self.posterior.coordinates.positive] > 0).all():
                return State(position, log_scales), rng.normal(size=self.warm.clock.block.size)

    def tables(self, values, nodes):
        """A grid on the domain's scale, and there the drift and volatility at each tick."""
        model, domain = self.model, self.model.domain
        grid = domain.forward(0.5) + domain.slope(0.5) * np.linspace(-1.2, 1.2, 400)
        grid = domain.lower + np.linspace(0, domain.period, 200) if domain.period else grid
        v, values = domain.inverse(grid), values | {"average_pace": 1.0}
        drift, volatility = model.drift_at(values, v)[None], model.volatility_at(values, v)[None]
        if model.drivers.influences:
            ticks = np.arange(nodes.times[0], nodes.times[-1], TICK) + TICK / 2
            functions = model.drivers.at(nodes, ticks, ticks)
            drift = model.driven_drift(values, v)(functions)
            volatility = volatility * np.sqrt(model.drivers.effects(values, functions)[0])[:, None]
        drift = domain.slope(v) * (drift + domain.log_slope_derivative(v) * volatility**2 / 2)
        return grid, domain.period, drift, domain.slope(v) * volatility

    def simulate(self, values, times, rng):
        """A series that is not yet wrapped, the path at its nodes, and any spells and levels."""
        domain, draw = self.model.domain, self.model.draw(values)
        stated = None if self.series.errors is None else np.full(len(times), self.series.errors[0])
        errors = np.hypot(0 if stated is None else stated, draw.noise) * rng.normal(size=len(times))
        series = replace(dressed(self.names, Series(times, times, errors=stated)), period=None)
        nodes = self.model.measurement.nodes(series)
        gaps, drawn = (
            np.diff(draw.retimed(nodes).times),
            draw.levels and spells_and_levels(draw.levels, nodes, rng),
        )
        gaps = gaps * draw.levels.grid.paces[drawn[:, 1]] if draw.levels else gaps
        tables, seed, start = self.tables(values, nodes), rng.integers(2**31), 0.5 - errors[0]
        # Under its flat prior, the first true value or mean is the first observation less an error.
        for _ in range(12 if draw.measurement.points > 1 else 0):
            first = euler(*tables, float(domain.forward(start)), nodes.times, gaps[:4], seed)
            start += 0.5 - errors[0] - domain.inverse(first).mean()
        start = start if domain.period else float(domain.forward(start))
        true = domain.inverse(euler(*tables, start, nodes.times, gaps, seed))
        return replace(series, values=true.reshape(len(times), -1).mean(axis=1) + errors), true, drawn

    def chain(self, index, rng, spoil):
        """A chain that stands on the parameters, and the path, that made its series."""
        series, domain = None, self.model.domain
        # Choosing by the data is harmless.
        while series is None or np.abs(series.values - 0.5).max() > (np.inf if domain.period else 0.42):
            state, pace = self.from_prior(rng)
            values = self.posterior.coordinates.values(state.position) | self.warm.clock.block.values(pace)
            series, true, drawn = self.simulate(values, TIMES, rng)
        turns, series = series.values // (domain.period or np.inf), dressed(self.names, series)
        settings = replace(self.posterior.settings, tune=0)
        posterior = Posterior(series, self.posterior.plan, settings, (self.prior, self.posterior.penalties))
        chain = Chain(spoil(posterior), index)
        chain.iteration, target = 1, chain.target
        clock = chain.clock.state() | {"position": pace, "steps": np.ones(len(pace))}
        if drawn is not None:
            chain.clock.repeats *= index % 8 == 0  # They are the same step again, and slow.
            # Rooms of about 1.5 times the usual pace, so that levels within them and beyond are both common.
            tuning = self.warm.clock.tuning
            clock |= {"drawn": drawn, "moments": np.full((len(drawn), 2), [0.4, 0.16]).T}
            clock |= pack(
                "tuning",
                tuning._replace(curvature=tuning.curvature * len(TIMES) / len(self.series))._asdict(),
            )
        chain.turns.restore({"counts": np.diff(turns).astype(np.int32)})
        chain.clock.restore(clock)
        chain.clock.set()
        chain.tuning = self.warm.tuning._replace(
            curvature=self.warm.tuning.curvature * len(TIMES) / len(self.series), reference=self.prior.centre
        )
        if {"trend", "season", "driver"} <= set(self.names):  # So few values leave these far from Gaussian.
            chain.tuning = chain.tuning._replace(steps=0.3 * chain.tuning.steps)
        position = state.position
        if target.observations.latent:
            nodes = self.model.draw(values).diffusion.to_x(true)
            nodes += self.model.basis.turn * (true // domain.period - turns[0]) if domain.period else 0.0
            position = target.holding(np.r_[position, np.zeros(target.observations.latent)], nodes)
        chain.current, (lower, upper) = State(position, state.log_scales), target.bounds(position)[:2]
        for sweep in range(4):  # the first skeleton, on which the fallback for long gaps leans
            target.evaluate([position], upper, target.imputation(lower, upper, (0, index, sweep)))
        return chain, series

    def statistics(self, chain, series):
        gaps, log_scales = chain.position[: self.size] - self.prior.centre, chain.current.log_scales
        draw = self.model.draw(chain.values(chain.position))
        x = draw.diffusion.to_x(series.values)
        fit = np.log(np.mean(np.diff(x) ** 2 / np.diff(draw.retimed(series).times)))
        matrix = self.conditional(log_scales)
        from_mean = gaps - np.linalg.solve(matrix[:, : self.size], matrix[:, self.size])
        distance = np.log(from_mean @ matrix[:, : self.size] @ from_mean)
        firsts = np.r_[gaps, chain.position[self.size :], log_scales, fit, distance]
        if draw.levels:
            spells, logs = chain.clock.drawn[:, 0], draw.levels.grid.logs[chain.clock.drawn[:, 1]]
            paced = np.mean(
                np.log(np.diff(x) ** 2 / np.diff(TIMES)) * self.model.measurement.between_observations(logs)
            )
            firsts = np.r_[firsts, spells.std(), logs.mean(), logs.std(), logs[3], paced]
            firsts[len(self.warm.position) - 1] = np.log(chain.position[-1])
        if chain.target.observations.latent:
            true = chain.target.evaluate([chain.current.position], 1.0)[0].latent_values
            firsts = np.r_[firsts, np.log(np.mean((true - chain.posterior.nodes.values) ** 2) / 1e-4)]
            firsts = (
                np.r_[firsts, np.log(np.mean(np.diff(true) ** 2) / 1e-3)]
                if draw.measurement.points > 1
                else firsts
            )
        if series.period:
            steps = np.diff(series.values) / series.period + chain.turns.state()["counts"]
            firsts = np.r_[firsts, steps.sum(), np.abs(steps).sum()]
        return np.r_[firsts, firsts**2]


@cache
def world_of(names, sampler="hmc"):
    return World(names, sampler)


def worst_drift(world, repeats, steps=8, spoil=lambda posterior: posterior, moving=0.65):
    """The largest mean change of any statistic, in standard errors.

    Over the share `moving` of the chains must move. With three drivers on so few values, about 0.8 do.
    """
    rng, changes = np.random.default_rng(5), []
    for repeat in range(repeats):
        chain, series = world.chain(repeat, rng, spoil)
        before = world.statistics(chain, series)
        for _ in range(steps):
            chain.step()
        changes.append(world.statistics(chain, series) - before)
    assert np.mean(np.any(changes, axis=1)) > moving, "the chains must move"
    moved = np.array(changes)[:, np.any(changes, axis=0)]
    return np.max(np.abs(moved.mean(axis=0)) / moved.std(axis=0)) * np.sqrt(repeats)
