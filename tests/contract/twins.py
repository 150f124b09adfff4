"""For each part, a sampler that is wrong about it. Each takes `monkeypatch` and a posterior."""

from dataclasses import replace

import numpy as np

from raydiff.model.family import tabulating
from raydiff.model.measurement.averaged_density import AveragedObservations
from raydiff.model.measurement.gaussian_density import NoisyObservations
from raydiff.model.variation import Variation
from raydiff.sampling import turns
from raydiff.sampling.paces import weights
from raydiff.sampling.skeleton import intervals
from raydiff.sampling.skeleton.intervals import Intervals
from raydiff.sampling.target import Target

ALPHA_OF, RETIME, NOISY_DENSITY = tabulating.alpha_of, Target.retime, NoisyObservations.log_density
COURSE, COURSE_SUMS, AVERAGED_DENSITY = (
    Variation.course,
    intervals.course_sums,
    AveragedObservations.log_density,
)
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
    def weigh(pieces, course, rates, held, rooms, guiding, found, sums):
        WEIGH(pieces, course, rates, held, rooms, guiding, found, sums)
        found *= rates.grid.roots

    monkeypatch.setattr(weights, "weigh", weigh)


def too_many_points(monkeypatch, posterior):
    def retime(self, durations, spans=None):
        return BARE_RETIME(self, durations, spans if np.array_equal(spans, durations) else 4 * spans)

    monkeypatch.setattr(Intervals, "retime", retime)


def _pace_without_its_normaliser(monkeypatch, posterior):
    def course_sums(pieces, course, ceiling, held, spans, sums, out):
        COURSE_SUMS(pieces, course, ceiling, held, spans, sums, out)
        sums[0, 0] += np.log(course.paces).sum()

    monkeypatch.setattr(intervals, "course_sums", course_sums)


def _forcing_too_strong(monkeypatch, posterior):
    def course(self, *given):
        found, pace = COURSE(self, *given)
        return found._replace(strengths=8 * found.strengths), pace

    monkeypatch.setattr(Variation, "course", course)


def _means_without_their_jacobian(monkeypatch, posterior):
    def log_density(self, work, *rest):
        found = AVERAGED_DENSITY(self, work, *rest)
        return found._replace(log_density=found.log_density + 4 * np.log(work.seen.slope).sum())

    monkeypatch.setattr(AveragedObservations, "log_density", log_density)


def _turns_that_favour_one_way(monkeypatch, posterior):
    monkeypatch.setattr(turns, "_rise", lambda *_: 6.0)


TWINS = {
    "wrap": _turns_that_favour_one_way,
    "averaged": _means_without_their_jacobian,
    "trend": _pace_without_its_normaliser,
    "season": _forcing_too_strong,
    "driver": _forcing_too_strong,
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
    "line": _squeezed_values,
    "log": _squeezed_values,
    "logit": _squeezed_values,
}
