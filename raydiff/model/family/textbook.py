"""The families that are built in by name, with priors that are wide on the scale of the data."""

import math

import numpy as np

from raydiff.diffusion.transforms import Transform
from raydiff.model.estimate import InitialEstimate

SPLINES = "splines"  # the name, among these, for no formula at all
_REVERTING = "rate * (mean - v)"
# Each family's drift and volatility.
TEXTBOOK = {
    "ou": (_REVERTING, "sigma"),
    "cir": (_REVERTING, "sigma * sqrt(v)"),
    "ckls": (_REVERTING, "sigma * v^power"),
    "gbm": ("growth * v", "sigma * v"),
    "double-well": ("-strength * (v - left) * (v - barrier) * (v - right)", "sigma"),
}
_POWERS = {"cir": 0.5, "ckls": 0.5, "gbm": 1.0}


def wide_priors(name: str, estimate: InitialEstimate, transform: Transform) -> dict[str, str]:
    """A prior for every parameter that a textbook family may have. None depends on the units."""
    values = transform.inverse(estimate.path)
    gap, spread = float(np.median(estimate.durations[estimate.durations > 0])), float(values.std())
    level = float(np.sqrt(np.mean(values**2)))
    slopes = np.interp(estimate.path, estimate.grid, estimate.slope) * transform.slope(values)
    volatility = 1 / float(np.median(slopes))
    sigma = math.log(volatility / level ** _POWERS.get(name, 0.0))
    wells = dict(zip(("left", "barrier", "right"), np.quantile(values, [0.15, 0.5, 0.85]), strict=True))
    return {
        "rate": f"halfnormal({2 / gap:.6g})",
        "mean": f"normal({values.mean():.15g}, {5 * spread:.6g})",
        "growth": f"normal(0, {volatility / level / gap**0.5:.6g})",
        "strength": f"halfnormal({2 / gap / spread**2:.6g})",
        # Under a free power, sigma's unit is uncertain too.
        "sigma": f"lognormal({sigma:.6g}, {2 + abs(math.log(level)) * (name == 'ckls'):.6g})",
        "power": "normal(0.5, 1)",
        **{well: f"normal({place:.15g}, {spread:.6g})" for well, place in wells.items()},
    }
