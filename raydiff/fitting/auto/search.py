"""Which parts are tried, and which are kept: add one at a time, then drop any that the others make
needless."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from raydiff.fitting.auto.trials import DRIVER, PINNED, Parts, Trial, Wanted

ERRORS = 2.0  # standard errors by which a score must lead, to be told from another
LEAST_GAIN, LEAST_GAIN_EACH = 4.0, 0.003  # nats in all, and for each value
# A few huge steps make the error as large as the gain, yet no simpler model is outscored this far by chance.
SURE_GAIN = 10.0
# For each value. Noise that gains this much looks like every other part, and makes their trials slow.
OVERWHELMING = 0.05
# For a fit that is refused, and so has no checks. One that serves makes it cheap, so they count as minor.
REMEDIES = {"noise": True, "jumps": True}
# The cost allowed to an iteration, in the units of `effort.py`: for a part that may gain a major share of
# what those before it did, and for a refinement. Either may always multiply the cost by GROWTH.
MAJOR_SHARE, FOR_MAJOR, FOR_MINOR, GROWTH = 0.2, 400.0, 55.0, 2.0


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

    @property
    def overwhelms(self) -> bool:
        return self.is_clear and self.size > OVERWHELMING * self.values


def key_of(parts: Parts) -> str:
    return repr(sorted(parts.items()))


def without(parts: Parts, name: str) -> Parts:
    return {other: value for other, value in parts.items() if other != name}


def _burden(trial: Trial) -> float:
    """What its full fit would cost, on the scale of the allowances."""
    return trial.effort * trial.slowness


class Search:
    """`run` makes trials side by side. Every one has the parts of `start`, and none adds one of `fixed`.

    `set_aside` has the keys of the trials that gain too little for what their full fit would cost.
    """

    def __init__(
        self, run: Callable[[list[Wanted]], list[Trial]], start: Parts, fixed: Iterable[str]
    ) -> None:
        self._run, self.start, self._fixed = run, start, set(fixed)
        self.trials, self.set_aside = dict[str, Trial](), set[str]()
        self._gains: dict[str, float] = {}  # of each part, when it was last added
        self._too_slow = set[str]()  # Beside more parts, these would be slower still.

    def choose(self, suspected: Parts) -> Trial:
        """`suspected` parts are tried whatever the checks propose."""
        self._add(suspected)
        while True:
            standing = [trial for key, trial in self.trials.items() if key not in self.set_aside]
            best = max(standing, key=lambda trial: trial.score)
            close = (trial for trial in standing if not Gain.of(best, trial).is_clear)
            chosen = min(close, key=lambda trial: (bool(trial.refusal), len(trial.parts), -trial.score))
            simpler = [without(chosen.parts, name) for name in chosen.parts if name not in self.start]
            if all(key_of(parts) in self.trials for parts in simpler):
                return chosen
            self._tried([Wanted(parts, max(FOR_MINOR, GROWTH * chosen.effort)) for parts in simpler])

    def _add(self, suspected: Parts) -> None:
        (origin, current), waiting = self._first(suspected), suspected
        while trials := self._round(
            origin, current, {**waiting, **(REMEDIES if current.refusal else current.proposals)}
        ):
            best = max(trials, key=lambda trial: trial.score)
            if not (current.refusal or Gain.of(best, current).is_clear):
                self._together(current, trials)
                return
            # No check proposes a measured driver, so one that helped is tried again beside the winner.
            waiting = {
                name: True for name in waiting if name.startswith(DRIVER) and self._gains[name] > LEAST_GAIN
            }
            current = best

    def _together(self, current: Trial, trials: list[Trial]) -> None:
        """Parts can hide each other, so that two gain clearly where neither does alone."""
        if len(helpful := [trial for trial in trials if trial.score > current.score]) > 1:
            parts = {name: value for trial in helpful for name, value in trial.parts.items()}
            self._tried([Wanted(parts, max(FOR_MINOR, GROWTH * current.effort))])

    def _first(self, suspected: Parts) -> tuple[Trial, Trial]:
        """The trial that gains are counted from, and the one to add parts to. Noise that overwhelms sets
        them apart, whether it is found or was given."""
        if "noise" in self._fixed:
            # The trial without it is no candidate, so it stays out of `trials`.
            noisy, plain = self._run([Wanted(self.start), Wanted({**self.start, "noise": False})])
            self.trials[key_of(self.start)] = noisy
            return (plain if Gain.of(noisy, plain).overwhelms else noisy), noisy
        wanted = [Wanted(self.start), Wanted({**self.start, "noise": True}, FOR_MAJOR)]
        free = "noise" not in self.start
        plain = self._tried(wanted[: 1 + (free and "noise" in suspected)])[0]
        if not (free and (plain.refusal or "noise" in {*suspected, *plain.proposals})):
            return plain, plain
        noisy = self._tried(wanted)[1]
        return plain, (noisy if Gain.of(noisy, plain).overwhelms else plain)

    def _round(self, origin: Trial, current: Trial, proposed: Parts) -> list[Trial]:
        """Adds each part in turn, and returns the trials that are not set aside."""
        names = [name for name in proposed if name not in {*current.parts, *self._fixed, *self._too_slow}]
        # To have cured a refusal counts as a gain of 1 for each value.
        so_far = min(Gain.of(current, origin).size, len(current.logs))
        major, wanted = math.inf if current.refusal else MAJOR_SHARE * so_far, []
        for name in names:
            promising = self._gains.get(name, 0.0) >= major if self._gains else not current.refusal
            allowance = max(FOR_MAJOR if promising else FOR_MINOR, GROWTH * current.effort)
            wanted.append(Wanted({**current.parts, name: proposed[name]}, allowance))
        trials = self._tried(wanted)
        for name, trial in zip(names, trials, strict=True):
            gain = Gain.of(trial, current)
            self._gains[name] = gain.size
            if trial.slow and not current.refusal:
                self._too_slow.add(name)
            # With no gain so far to measure it by, a part that pins the chain must still gain much.
            needed = major or OVERWHELMING * gain.values * (trial.slowness >= PINNED)
            if (
                gain.is_clear
                and gain.size < needed
                and _burden(trial) > max(FOR_MINOR, GROWTH * _burden(current))
            ):
                self.set_aside.add(key_of(trial.parts))
                self._too_slow.add(name)
        return [trial for trial in trials if key_of(trial.parts) not in self.set_aside]

    def _tried(self, wanted: list[Wanted]) -> list[Trial]:
        if new := [each for each in wanted if key_of(each.parts) not in self.trials]:
            self.trials |= {key_of(trial.parts): trial for trial in self._run(new)}
        return [self.trials[key_of(each.parts)] for each in wanted]
