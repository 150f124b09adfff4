"""Every part, as the options of a fit, and a few models among which every pair of parts meets.

A new part needs an entry in PARTS, and a broken twin in `twins.py`.
"""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
from sampling.harness import ornstein_uhlenbeck

from raydiff.fitting.request import make_request
from raydiff.parts import Clock, DefaultPrior

STATED = 0.01


class Waves(Clock):
    priors = {"swing": "uniform(0, 0.9)"}  # noqa: RUF012

    def elapsed(self, times, swing):
        return times + swing * np.sin(2 * times) / 2


class Restoring(DefaultPrior):
    """The drift is near zero at 0.5."""

    def terms(self, space):
        return [*super().terms(space), space.belief(lambda drift, volatility: drift([0.5]) / 0.02)]


FORMULAS = {
    "drift": "rate * (mean - v)",
    "volatility": "sigma * exp(tilt * (v - 0.5))",
    "priors": {
        "rate": "gamma(4, 4)",
        "mean": "normal(0.5, 0.05)",
        "sigma": "lognormal(-2.3, 0.5)",
        "tilt": "uniform(-2, 2)",
    },
}
PENALTIES = {"potential": {"knots": 4, "penalty": {3: 0.1}}, "lamperti": {"knots": 3, "penalty": {2: 1e-3}}}

# The first of each role is what a fit takes unasked.
PARTS = {
    "family": {"splines": {}, "formulas": {"model": {"family": FORMULAS}}},
    "prior": {"default": {}, "paper": {"model": PENALTIES}, "own prior": {"parts": [Restoring()]}},
    "measurement": {"exact": {}, "stated": {"error": STATED}, "noise": {"error": STATED, "noise": True}},
    "clock": {
        "regular": {},
        "own clock": {"parts": [Waves()]},
        "jumps": {"jumps": True},
        "clustering": {"clustering": True},
        "both": {"jumps": True, "clustering": True},
    },
    "domain": {"line": {}, "log": {"transform": "log"}, "logit": {"transform": "logit"}},
}
APART = {("formulas", "paper"), ("formulas", "own prior")}  # those priors are on splines


def _covering():
    models = [names for names in product(*PARTS.values()) if not APART & set(combinations(names, 2))]
    unmet, chosen = {pair for names in models for pair in combinations(names, 2)}, []
    while unmet:
        chosen.append(max(models, key=lambda names: len(unmet & set(combinations(names, 2)))))
        unmet -= set(combinations(chosen[-1], 2))
    return chosen


MODELS = _covering()


def options_of(names):
    found = [options for kinds in PARTS.values() for name, options in kinds.items() if name in names]
    parts = [part for options in found for part in options.get("parts", [])]
    return {key: value for options in found for key, value in options.items()} | {"parts": parts}


def series_for(names, size=200):
    """Values near 0.5, which every domain holds, at uneven times and in two trajectories."""
    series, rng = ornstein_uhlenbeck(2 * size, 0.15), np.random.default_rng(1)
    kept = np.sort(rng.choice(2 * size, size, replace=False))
    errors = np.full(size, STATED) if "error" in options_of(names) else None
    values = 0.5 + 0.1 * series.values[kept] + (0 if errors is None else 1.5 * errors * rng.normal(size=size))
    halves = np.arange(size) * 2 // size
    return replace(series, times=series.times[kept], values=values, errors=errors, trajectory=halves)


def model_for(names, series):
    options = {key: value for key, value in options_of(names).items() if key != "error"}
    return make_request(series, **options).model()
