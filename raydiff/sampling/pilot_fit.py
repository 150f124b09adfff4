"""What the pilot settles. It is stored with a run, so that resuming never depends on redoing it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from raydiff.errors import Notice
from raydiff.model.model import Model
from raydiff.model.part import Part, Values
from raydiff.numerics.arrays import Floats

ARRAYS = ("log_roughness", "states")


@dataclass(frozen=True, eq=False)
class PilotFit:
    """The model with its knots, and rough `values` of its parameters: where chains start, and what the
    default prior refers to.

    `ceiling` is a typical bound on the killing rate. Drift and volatility are recorded at `states`.
    `boost` raises that bound on some intervals, as `Posterior.spans` says.
    """

    model: Model
    values: Values
    log_roughness: Floats
    states: Floats
    ceiling: float
    notices: tuple[Notice, ...] = ()
    boost: float = 0.0

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model.to_dict(),
            "values": {name: np.asarray(value).tolist() for name, value in self.values.items()},
            **{name: getattr(self, name).tolist() for name in ARRAYS},
            "ceiling": self.ceiling,
            "notices": [list(notice) for notice in self.notices],
            "boost": self.boost,
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any], own: Iterable[Part] = ()) -> "PilotFit":
        return cls(
            Model.from_dict(stored["model"], own),
            {name: np.array(value, dtype=float) for name, value in stored["values"].items()},
            np.array(stored["log_roughness"], dtype=float),
            np.array(stored["states"], dtype=float),
            stored["ceiling"],
            tuple(Notice(*notice) for notice in stored["notices"]),
            stored.get("boost", 0.0),
        )
