"""What the pilot settles. It is stored with a run, so that resuming never depends on redoing it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from raydiff.errors import Notice
from raydiff.model.model import Model
from raydiff.numerics.arrays import Floats

ARRAYS = ("theta", "xi", "log_roughness", "states")


@dataclass(frozen=True, eq=False)
class PilotFit:
    """The model with its knots, and a rough fit: where chains start, and what the default prior refers to.

    `noise` says whether an unknown measurement error is learned, and `tau` is its rough size.
    `ceiling` is a typical bound on the killing rate. Drift and volatility are recorded at `states`.
    """

    model: Model
    theta: Floats
    xi: Floats
    log_roughness: Floats
    states: Floats
    ceiling: float
    noise: bool = False
    tau: float = 0.0
    notices: tuple[Notice, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model.to_dict(),
            **{name: getattr(self, name).tolist() for name in ARRAYS},
            "ceiling": self.ceiling,
            "noise": self.noise,
            "tau": self.tau,
            "notices": [list(notice) for notice in self.notices],
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "PilotFit":
        fields: dict[str, Any] = stored | {name: np.array(stored[name], dtype=float) for name in ARRAYS}
        notices = tuple(Notice(*notice) for notice in stored["notices"])
        fields |= {"model": Model.from_dict(stored["model"]), "notices": notices}
        return cls(**fields)
