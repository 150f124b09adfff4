"""Running means and standard deviations of what is too long to store for every draw."""

from typing import Any

import numpy as np

from raydiff.numerics.arrays import Floats
from raydiff.sampling.state import pack, unpack

# The prefixes under which checkpoints hold them: the true values, and the rows of a random clock's pace.
LATENT, PACE = "truth", "pace"
PACE_ROWS = ("pace", "log_pace", "log_spell", "log_burst")


class Tallies:
    def __init__(self, state: dict[str, Any] | None = None) -> None:
        found = {name: unpack(name, state or {}) for name in (LATENT, PACE)}
        self._moments = {name: moments for name, moments in found.items() if moments.get("count")}

    def add(self, name: str, values: Floats | None) -> None:
        """By Welford's method."""
        if values is None:
            return
        moments = self._moments.setdefault(name, {"count": 0, "mean": 0.0, "squares": 0.0})
        moments["count"] += 1
        gap = values - moments["mean"]
        moments["mean"] += gap / moments["count"]
        moments["squares"] += gap * (values - moments["mean"])

    def state(self) -> dict[str, Any]:
        return {
            key: array
            for name, moments in self._moments.items()
            for key, array in pack(name, moments).items()
        }

    def summary(self) -> dict[str, tuple[Floats, Floats]]:
        """The mean and the variance of each."""
        return {name: (each["mean"], each["squares"] / each["count"]) for name, each in self._moments.items()}


def pooled(states: list[dict[str, Any]]) -> dict[str, Floats]:
    """The group `summary`, from the states of equally long chains, with a row for each observation."""
    summaries = [Tallies(state).summary() for state in states]
    found: dict[str, Floats] = {}
    for name in (LATENT, PACE):
        if all(name in summary for summary in summaries):
            means, variances = np.swapaxes([summary[name] for summary in summaries], 0, 1)
            mean, sd = means.mean(axis=0), np.sqrt(variances.mean(axis=0) + means.var(axis=0))
            if name == LATENT:
                found |= {"mean": mean, "sd": sd}
                continue
            for row, *both in zip(PACE_ROWS, mean, sd, strict=True):
                found |= {
                    f"{row}_{end}": np.r_[np.nan, each]
                    for end, each in zip(("mean", "sd"), both, strict=True)
                }
    return found
