"""For each part, a sampler that is wrong about it. Each takes `monkeypatch` and a posterior."""

from dataclasses import replace

import numpy as np

from raydiff.model.clock.levels import PACES
from raydiff.model.family import tabulating
from raydiff.model.measurement.gaussian_density import NoisyObservations
from raydiff.sampling.paces import weights
from raydiff.sampling.skeleton.intervals import Intervals
from raydiff.sampling.target import Target

ALPHA_OF, RETIME, NOISY_DENSITY = tabulating.alpha_of, Target.retime, NoisyObservations.log_density
WEIGH, BARE_RETIME = weights.weigh, Intervals.retime


def _weak_prior(monkeypatch, posterior):
    posterior.prior = posterior.prior._replace(fixed=posterior.prior.fixed / 4)


def _wrong_normaliser(monkeypatch, posterior):
    posterior.prior = posterior.prior._replace(proper=posterior.prior.proper * 8)


def _tilted_table(monkeypatch, posterior):
    monkeypatch.setattr(tabulating, "alpha_of", lambda *given: ALPHA_OF(*given) + 2)


def _slow_clock(monkeypatch, posterior):
    posterior.series = replace(posterior.series, times=0.3 * posterior.series.times)


def _large_errors(monkeypatch, posterior):
    posterior.series = replace(posterior.series, errors=2 * posterior.series.errors)


def _noise_without_a_normaliser(monkeypatch, posterior):
    def log_density(self, work, *rest):
        found = NOISY_DENSITY(self, work, *rest)
        return found._replace(log_density=found.log_density + 4 * np.log(np.hypot(0.01, work[1])))

    monkeypatch.setattr(NoisyObservations, "log_density", log_density)


def _durations_without_their_own_terms(monkeypatch, posterior):
    monkeypatch.setattr(Target, "retime", lambda self, durations: 0 * RETIME(self, durations))


def _squeezed_values(monkeypatch, posterior):
    values = posterior.series.values
    posterior.series = replace(posterior.series, values=0.5 + 0.4 * (values - 0.5))


def _levels_without_their_normaliser(monkeypatch, posterior):
    def weigh(pieces, ceiling, held, rooms, guiding, found, sums):
        WEIGH(pieces, ceiling, held, rooms, guiding, found, sums)
        found *= np.sqrt(PACES)

    monkeypatch.setattr(weights, "weigh", weigh)


def _too_many_points(monkeypatch, posterior):
    def retime(self, durations, spans=None):
        return BARE_RETIME(self, durations, None if spans is None else 4 * spans)

    monkeypatch.setattr(Intervals, "retime", retime)


TWINS = {
    "splines": _wrong_normaliser,
    "formulas": _tilted_table,
    "default": _weak_prior,
    "paper": _weak_prior,
    "own prior": _weak_prior,
    "exact": _squeezed_values,
    "stated": _large_errors,
    "noise": _noise_without_a_normaliser,
    "regular": _slow_clock,
    "own clock": _durations_without_their_own_terms,
    "jumps": _levels_without_their_normaliser,
    "clustering": _levels_without_their_normaliser,
    "both": _too_many_points,
    "line": _squeezed_values,
    "log": _squeezed_values,
    "logit": _squeezed_values,
}
