"""Every part, as the options of a fit, and a few models among which every pair of parts meets.

A new part needs an entry in PARTS, and a broken twin in `twins.py`.
"""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from sampling.harness import ornstein_uhlenbeck

from raydiff.data.series import Driver
from raydiff.fitting.request import make_request
from raydiff.parts import Clock, DefaultPrior

STATED = 0.01
TURN = 0.5  # short enough that the number of turns in a long gap is in doubt
OF_THE_SERIES = ("error", "wrap", "driver")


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
PERIODIC = {
    "drift": "rate * sin(4 * pi * (mean - v)) / 10",
    "volatility": "sigma * exp(tilt * sin(4 * pi * v) / 10)",
}
PENALTIES = {"potential": {"knots": 4, "penalty": {3: 0.1}}, "lamperti": {"knots": 3, "penalty": {2: 1e-3}}}

# The first of each role is what a fit takes unasked.
PARTS = {
    "family": {"splines": {}, "formulas": {"model": {"family": FORMULAS}}},
    "prior": {"default": {}, "paper": {"model": PENALTIES}, "own prior": {"parts": [Restoring()]}},
    "measurement": {"exact": {}, "stated": {"error": STATED}, "noise": {"error": STATED, "noise": True}},
    "clock": {"regular": {}, "own clock": {"parts": [Waves()]}},
    "bursts": {"no bursts": {}, "jumps": {"jumps": True}},
    "spells": {"no spells": {}, "clustering": {"clustering": True}},
    "domain": {
        "line": {},
        "log": {"transform": "log"},
        "logit": {"transform": "logit"},
        "wrap": {"wrap": TURN},
    },
    "window": {"no window": {}, "averaged": {"averaged": True}},
    "trend": {"no trend": {}, "trend": {"trend": True}},
    "season": {"no season": {}, "season": {"season": 2.5}},
    "driver": {"no driver": {}, "driver": {"driver": True}},
}
APART = {("formulas", "paper"), ("formulas", "own prior")}  # those priors are on splines
REFUSED = {("paper", "wrap"), ("wrap", "averaged")}
APART |= REFUSED | {("own clock", "jumps"), ("own clock", "clustering")}


def _covering():
    pairs = {names: set(combinations(names, 2)) for names in product(*PARTS.values())}
    models = [names for names in pairs if not APART & pairs[names]]
    unmet, chosen = set().union(*(pairs[names] for names in models)), []
    while unmet:
        chosen.append(max(models, key=lambda names: len(unmet & pairs[names])))
        unmet -= pairs[chosen[-1]]
    return chosen


MODELS = _covering()
# The tests of one model go to one process, which then fits its world once.
each_model = pytest.mark.parametrize(
    "names",
    [
        pytest.param(
            names,
            id=", ".join(n for n in names if not n.startswith("no ")),
            marks=pytest.mark.xdist_group(str(k)),
        )
        for k, names in enumerate(MODELS)
    ],
)


def options_of(names):
    found = [options for kinds in PARTS.values() for name, options in kinds.items() if name in names]
    found += [{"model": {"family": FORMULAS | PERIODIC}}] * ({"formulas", "wrap"} <= set(names))
    parts = [part for options in found for part in options.get("parts", [])]
    return {key: value for options in found for key, value in options.items()} | {"parts": parts}


def series_for(names, size=200):
    """Values near 0.5, which every domain holds, at uneven times and in two trajectories."""
    series, rng = ornstein_uhlenbeck(2 * size, 0.15), np.random.default_rng(1)
    kept = np.sort(rng.choice(2 * size, size, replace=False))
    errors = np.full(size, STATED) if "error" in options_of(names) else None
    values = 0.5 + 0.1 * series.values[kept] + (0 if errors is None else 1.5 * errors * rng.normal(size=size))
    halves = np.arange(size) * 2 // size
    return dressed(
        names, replace(series, times=series.times[kept], values=values, errors=errors, trajectory=halves)
    )


def dressed(names, series):
    """On any circle, and with any driver: a rough one, at times of its own."""
    if "wrap" in names:
        series = replace(series, values=series.values % TURN, period=TURN)
    times = 0.37 * np.arange(-5.0, 2500.0)
    return replace(series, drivers=(Driver("u", np.sin(times**2), times),)) if "driver" in names else series


def fit_options(names):
    return {key: value for key, value in options_of(names).items() if key not in OF_THE_SERIES}


def model_for(names, series):
    return make_request(series, **fit_options(names)).model()
