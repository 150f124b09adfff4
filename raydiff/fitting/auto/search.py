"""Which parts are tried, and which are kept: add one at a time, then drop any that the others make
needless."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from raydiff.fitting.auto.trials import DRIVER, Parts, Trial

ERRORS = 2.0  # standard errors by which a score must lead, to be told from another
LEAST_GAIN, LEAST_GAIN_EACH = 4.0, 0.003  # nats in all, and for each value
# A few huge steps make the error as large as the gain, yet no simpler model is outscored this far by chance.
SURE_GAIN = 20.0
REMEDIES = {"noise": True, "jumps": True}  # for a fit that is refused, and so has no checks


class Gain(NamedTuple):
    """One score less another, with its sampling error and the number of values."""

    size: float
    error: float
    values: int

    @classmethod
    def of(cls, one: Trial, other: Trial) -> "Gain":
        if one.refusal or other.refusal:
            return cls(-math.inf if one.refusal else math.inf, 0.0, 0)
        count = len(one.logs)
        return cls(one.score - other.score, float((one.logs - other.logs).std()) * math.sqrt(count), count)

    @property
    def is_clear(self) -> bool:
        return self.size > max(min(ERRORS * self.error, SURE_GAIN), LEAST_GAIN, LEAST_GAIN_EACH * self.values)


def key_of(parts: Parts) -> str:
    return repr(sorted(parts.items()))


def without(parts: Parts, name: str) -> Parts:
    return {other: value for other, value in parts.items() if other != name}


class Search:
    """`run` makes trials side by side. Every one has the parts of `start`, and none adds one of `fixed`."""

    def __init__(self, run: Callable[[list[Parts]], list[Trial]], start: Parts, fixed: Iterable[str]) -> None:
        self._run, self.start, self._fixed = run, start, set(fixed)
        self.trials: dict[str, Trial] = {}

    def choose(self, suspected: Parts) -> Trial:
        """`suspected` parts are tried at once, without waiting for checks."""
        self._add(suspected)
        while True:
            best = max(self.trials.values(), key=lambda trial: trial.score)
            close = (trial for trial in self.trials.values() if not Gain.of(best, trial).is_clear)
            chosen = min(close, key=lambda trial: (bool(trial.refusal), len(trial.parts), -trial.score))
            simpler = [without(chosen.parts, name) for name in chosen.parts if name not in self.start]
            if all(key_of(parts) in self.trials for parts in simpler):
                return chosen
            self._tried(simpler)

    def _add(self, waiting: Parts) -> None:
        current, *others = self._tried([self.start, *self._steps(self.start, waiting)])
        # Remedies are slowest where they are refused, so none is tried if a suspected part has served.
        remedies = {} if any(not each.refusal for each in others) else REMEDIES
        while steps := self._steps(
            current.parts, {**waiting, **(remedies if current.refusal else current.proposals)}
        ):
            trials = self._tried(steps)
            best = max(trials, key=lambda trial: trial.score)
            if not (current.refusal or Gain.of(best, current).is_clear):
                return
            # No check proposes a measured driver, so one that helped is tried again beside the winner.
            helping = {
                name for each in trials if each.score > current.score + LEAST_GAIN for name in each.parts
            }
            waiting = {name: True for name in waiting if name.startswith(DRIVER) and name in helping}
            current = best

    def _steps(self, parts: Parts, proposed: Parts) -> list[Parts]:
        new = (name for name in proposed if name not in parts and name not in self._fixed)
        return [{**parts, name: proposed[name]} for name in new]

    def _tried(self, wanted: list[Parts]) -> list[Trial]:
        if new := [parts for parts in wanted if key_of(parts) not in self.trials]:
            self.trials |= {key_of(trial.parts): trial for trial in self._run(new)}
        return [self.trials[key_of(parts)] for parts in wanted]
